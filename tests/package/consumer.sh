# shellcheck shell=bash
# Uses an installation as a newcomer would, with the frozen project as the user's own.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

cp -R "$SOURCE_DIR/tests/compat/release-5b6a690/project" project
# The project lists this file, which in its release asserted the offsets of liblxr.so.1.
: >project/layouts.c

# copy_sources FOLDER copies what a build needs, as it is now, committed or not.
copy_sources() {
    local list
    mkdir "$1"
    for list in "$SOURCE_DIR"/*/CMakeLists.txt; do
        cp -R "$(dirname "$list")" "$1"
    done
    cp -R "$SOURCE_DIR/CMakeLists.txt" "$SOURCE_DIR/cmake" "$1"
}

# expect_loaded_from FOLDER COMMAND... The command succeeds, and takes the library and its plugins
# from that folder: the build tree is still there, and would hide a path that leads back to it.
expect_loaded_from() {
    local folder=$1 log=$work/loader loaded file
    LD_DEBUG=files LD_DEBUG_OUTPUT=$log "${@:2}" >output || fail "${*:2}: status $?"
    loaded=$(sed -n 's/.*calling init: \(.*\(liblxr\.so.*\|\/lxr\/[^/]*\.so\)\)$/\1/p' "$log".*)
    rm "$log".*
    [[ $loaded == *liblxr.so* && $loaded == */lxr/rc.so* ]] || fail "${*:2} loaded only: $loaded"
    while read -r file; do
        [[ $(realpath "$file") == "$(realpath "$folder")"/* ]] || fail "${*:2} loaded $file"
    done <<<"$loaded"
}

# expect_frozen_runs FOLDER PROGRAM CONFIG
expect_frozen_runs() {
    expect_loaded_from "$@"
    grep -q 'frozen program passed' output || fail "$2 printed: $(cat output)"
    grep -qF 'the first pause: count (metronome)' output || fail "the observer was not called"
}

check_command() {
    local prefix=$1 config
    for config in "$SOURCE_DIR"/conf/*.ini; do
        "$prefix/bin/lxr" check "$prefix/share/lxr/conf/${config##*/}" >/dev/null
    done
    expect_loaded_from "$prefix" "$prefix/bin/lxr" run search project
    compgen -G "$prefix/share/man/man1/lxr.1*" >/dev/null || fail "no man page"
}

check_find_package() {
    local prefix=$1
    cmake -S project -B found -G Ninja -DCMAKE_PREFIX_PATH="$prefix"
    cmake --build found
    expect_frozen_runs "$prefix" found/frozen_program found/frozen.ini
}

# check_pkg_config PREFIX LIBDIR
check_pkg_config() {
    local prefix=$1 cflags libs
    local -x PKG_CONFIG_LIBDIR=$2/pkgconfig
    expect_output "lxr $(pkg-config --modversion lxr)" "$prefix/bin/lxr" --version
    read -ra cflags < <(pkg-config --cflags lxr)
    read -ra libs < <(pkg-config --libs lxr)
    cc "${cflags[@]}" project/program.c "${libs[@]}" -o program
    cc "${cflags[@]}" -shared -fPIC project/metronome.c -o project/metronome.so
    cc "${cflags[@]}" -shared -fPIC project/usher.c -o project/usher.so
    expect_frozen_runs "$prefix" ./program project/frozen.ini
}
