#!/usr/bin/env bash
# valgrind.sh VALGRIND runs a threaded runtime, with the default heap, under memcheck.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

output=$(LXR_SET=collector.tracepoints=no "$1" --quiet --error-exitcode=9 \
    "$BUILD_DIR/examples/embedding/runtime") || fail "status $?: $output"
[[ $output == "4 threads summed their lists to 200020000" ]] || fail "it printed: $output"
