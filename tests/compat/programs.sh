#!/usr/bin/env bash
# programs.sh COMPILER. Programs and plugins that are compiled against the headers of release 1.0
# run on today's library, under that release's configurations.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

compiler=$1
cp -R "$SOURCE_DIR/tests/compat/release-1.0/." .
compile=("$compiler" -std=gnu11 -D_GNU_SOURCE -O2 -Iinclude)
link=(-L"$BUILD_DIR/lib" "-Wl,-rpath,$BUILD_DIR/lib" -llxr -pthread)

# expect_exactly TEXT COMMAND...
expect_exactly() {
    local output
    output=$("${@:2}") || fail "${*:2} under ${LXR_CONFIG-the defaults}: status $?: $output"
    [[ $output == "$1" ]] || fail "${*:2} under ${LXR_CONFIG-the defaults} printed: $output"
}

run_examples() {
    expect_exactly "4 threads summed their lists to 200020000" ./runtime
    expect_exactly "the fiber counted 1023 nodes, 10 times" ./fibers
    expect_exactly "(2.5 . 1000 pairs)" ./nan_boxing
    expect_exactly "the list has 10000 cells" ./generated
    [[ ${LXR_CONFIG-} == */nogc.ini ]] || # which frees nothing
        expect_exactly "freed 99 buffers; 1 is cached, with the note 42" ./resources
}

for source in examples/hello.c examples/embedding/*.c project/program.c; do
    "${compile[@]}" "$source" "${link[@]}" -o "$(basename "$source" .c)"
done
mkdir examples/triggers/build
for name in idle membalancer; do
    "${compile[@]}" -shared -fPIC "examples/triggers/$name.c" -lm \
        -o "examples/triggers/build/$name.so"
done
for name in metronome usher; do
    "${compile[@]}" -shared -fPIC "project/$name.c" -o "project/$name.so"
done

# The trigger causes the pauses that the program counts, and the observer announces the first.
expect_output 'the first pause: count (metronome)' ./program project/frozen.ini
expect_exactly "sum of the kept cells: 248500000" ./hello
run_examples

export LXR_CONFIG
for LXR_CONFIG in conf/*.ini examples/triggers/*.ini; do
    run_examples
done
