#!/usr/bin/env bash
# examples.sh PATTERN [EMULATOR...] runs the embedding examples under the shipped collectors whose
# names match, and under stress, and compares all that they print.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
pattern=$1
emulator=("${@:2}")

# expect_exactly TEXT EXAMPLE
expect_exactly() {
    local output
    output=$("${emulator[@]}" "$BUILD_DIR/examples/$2") ||
        fail "$2 under ${LXR_CONFIG-}: status $?: $output"
    [[ $output == "$1" ]] || fail "$2 under ${LXR_CONFIG-} printed: $output"
}

run_examples() {
    expect_exactly "4 threads summed their lists to 200020000" embedding/runtime
    expect_exactly "the fiber counted 1023 nodes, 10 times" embedding/fibers
    expect_exactly "(2.5 . 1000 pairs)" embedding/nan_boxing
    expect_exactly "the list has 10000 cells" embedding/generated
    expect_exactly "handled 3 events before the error" embedding/unwinding
    expect_exactly "3 threads got back 1500500, and 3000 notes died" embedding/library
    [[ $LXR_CONFIG == */nogc.ini ]] ||
        expect_exactly "freed 99 buffers; 1 is cached, with the note 42" embedding/resources
}

expect_exactly "sum of the kept cells: 248500000" hello

export LXR_CONFIG LXR_SET=collector.tracepoints=no
for LXR_CONFIG in "$BUILD_DIR"/share/lxr/conf/$pattern.ini; do
    run_examples
done
LXR_CONFIG=$BUILD_DIR/share/lxr/conf/debug.ini
LXR_SET+=";collector.triggers=stress;collector.poll=32K"
run_examples
