#!/usr/bin/env bash
# A heap survives dlclose of the shared library.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

cc -I"$SOURCE_DIR/core/include" "$SOURCE_DIR/tests/package/unload.c" -pthread -ldl -o unload
expect_output 'the heap outlived dlclose' ./unload "$BUILD_DIR/lib/liblxr.so"
