#!/usr/bin/env bash
# valgrind.sh VALGRIND FAULTY runs a threaded runtime, with the default heap, under memcheck. That
# must report nothing, but must report the program FAULTY, which reads a dead object.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

output=$(LXR_SET=collector.tracepoints=no "$1" --quiet --error-exitcode=9 \
    "$BUILD_DIR/examples/embedding/runtime") || fail "status $?: $output"
[[ $output == "4 threads summed their lists to 200020000" ]] || fail "it printed: $output"

output=$(LXR_SET=collector.tracepoints=no "$1" --quiet "$2" 2>&1) || fail "status $?: $output"
[[ $output == *"Invalid read of size 4"*"main (dead_object"* ]] || fail "it reported: $output"
