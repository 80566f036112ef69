#!/usr/bin/env bash
# sources.sh COMPILER. Sources that follow the baseline's manual build unchanged against today's
# headers, and run. So do the configurations of both releases.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

here=$SOURCE_DIR/tests/compat
frozen=$here/release-5b6a690
compiler=("$1" -D_GNU_SOURCE -O2 -Wall -Werror)

# build PROGRAM ARGUMENT...
build() {
    "${compiler[@]}" -I"$SOURCE_DIR/core/include" -o "$@" \
        -L"$BUILD_DIR/lib" "-Wl,-rpath,$BUILD_DIR/lib" -llxr -pthread
}

# expect_exactly TEXT COMMAND...
expect_exactly() {
    local output
    output=$("${@:2}") || fail "${*:2} under ${LXR_CONFIG-the defaults}: status $?: $output"
    [[ $output == "$1" ]] || fail "${*:2} under ${LXR_CONFIG-the defaults} printed: $output"
}

for source in "$frozen"/examples/{hello,embedding/*}.c; do
    build "$(basename "$source" .c)" -std=gnu11 "$source"
done
expect_exactly "sum of the kept cells: 248500000" ./hello
expect_exactly "4 threads summed their lists to 200020000" ./runtime
expect_exactly "the fiber counted 1023 nodes, 10 times" ./fibers
expect_exactly "(2.5 . 1000 pairs)" ./nan_boxing
expect_exactly "handled 3 events before the error" ./unwinding
expect_exactly "freed 99 buffers; 1 is cached, with the note 42" ./resources

# The first step of the manual's port has a callback and a hook for every type, and a weak table.
build classic -std=gnu11 -DSTEP=1 "$frozen"/examples/classic/*.c
sed 's/3000000 times/300000 times/' "$frozen/examples/classic/programs/names.txt" >names.txt
expect_exactly 300000 ./classic <names.txt

# check_own_program TEXT LANGUAGE FILE is for what no example of the baseline covers. The frozen
# headers show that the file uses nothing newer.
check_own_program() {
    local source=(-x "$2" "-std=${2}11" "$here/$3")
    "${compiler[@]}" -I"$frozen/include" -fsyntax-only "${source[@]}"
    build own "${source[@]}" -lstdc++
    expect_exactly "$1" ./own
}
for language in c c++; do
    check_own_program "the callbacks, hooks and weak fields work" "$language" hooks.c
done
check_own_program "the list sums to 499500" c++ scopes.cpp

export LXR_CONFIG
for LXR_CONFIG in "$here"/release-{5b6a690,f547a20}/conf/*.ini; do
    expect_exactly "4 threads summed their lists to 200020000" ./runtime
done
