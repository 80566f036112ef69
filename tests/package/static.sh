#!/usr/bin/env bash
# The installed static library needs no other file of lxr's, and shows only the public functions.
# shellcheck source=tests/package/consumer.sh
source "$SOURCE_DIR/tests/package/consumer.sh"

here=$SOURCE_DIR/tests/package
cmake --install "$BUILD_DIR" --prefix prefix --component Unspecified >/dev/null
libdir=$(dirname "$(find "$work/prefix" -name liblxr.a)")
export PKG_CONFIG_LIBDIR=$libdir/pkgconfig

names() {
    nm --defined-only --extern-only --format=just-symbols "$@" | sort
}
diff <(names "$libdir/liblxr.a") <(names --dynamic "$libdir/liblxr.so") ||
    fail "'<' is visible only in the archive, '>' only in the shared library"

cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.22)
project(user C)
find_package(lxr 2.0 REQUIRED)
add_executable(guest "$here/guest.c")
target_link_libraries(guest PRIVATE lxr::static)
END
cmake -S . -B found -G Ninja -DCMAKE_PREFIX_PATH="$work/prefix"
cmake --build found

read -ra flags < <(pkg-config --static --cflags --libs lxr)
cc -static "$here/guest.c" "${flags[@]}" -o fully-static
read -ra flags < <(pkg-config --cflags --libs lxr-static)
cc -static-pie -Wl,--gc-sections "$here/guest.c" "${flags[@]}" -o static-pie
cc project/program.c "${flags[@]}" -o frozen
cc -shared -Wl,--undefined=lxr_version "${flags[@]}" -o extension.so
cc -Iprefix/include "$here/unload.c" -pthread -ldl -o unload
for name in metronome usher; do
    cc -Iprefix/include -shared -fPIC "project/$name.c" -o "project/$name.so"
done
rm -r prefix

# check_guest PROGRAM
check_guest() {
    local config plugin
    for config in "$SOURCE_DIR"/conf/*.ini; do
        LXR_CONFIG=$config expect_output 'guest passed' "$1"
    done
    for plugin in "$BUILD_DIR"/lib/lxr/*.so; do
        plugin=$(basename "$plugin" .so)
        [[ $plugin != lxr-* ]] || continue
        printf '[collector]\ntriggers =\n[%s]\nabsent = 1\n' "$plugin" >section.ini
        ! LXR_CONFIG=section.ini "$1" 2>output || fail "$1 took an unknown key"
        grep -qE 'unknown key|is not listed' output || fail "$1 lacks $plugin: $(cat output)"
    done

    LXR_SET=collector.triggers=Survival expect_output 'guest passed' "$1"
    LXR_SET=collector.triggers=survivel expect_failure 'did you mean "survival"' "$1"
    LXR_SET=collector.triggers=xyzzy expect_failure 'the plugins linked into the program' "$1"
    LXR_SET=collector.barrier='' expect_failure 'field or object' "$1"

    # Only the new trigger can cause ten pauses or more in so short a run.
    LXR_SET=collector.poll=4K "$1" 'collector.triggers=allocation;allocation.every=8K' >output
    grep -qE 'after [0-9]{2,} pauses' output || fail "$1 kept its triggers: $(cat output)"
    expect_failure 'collector.barrier differs' "$1" collector.barrier=object

    # The library's destructor writes this file.
    LXR_SET=collector.statistics=at-exit.json expect_output 'guest passed' "$1"
    expect_output '"epoch"' cat at-exit.json
    rm at-exit.json
}

for program in found/guest ./fully-static ./static-pie; do
    check_guest "$program"
done

expect_output 'the first pause: count (metronome)' ./frozen project/frozen.ini
LXR_CONFIG=project/frozen.ini expect_failure \
    'metronome.so cannot be loaded into a fully static program' ./fully-static
expect_output 'the heap outlived dlclose' ./unload ./extension.so
