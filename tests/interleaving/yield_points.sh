#!/usr/bin/env bash
# The library and its plugins call the scheduler if the argument is 1, and otherwise have no trace
# of it.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

callers=$(grep -lE 'lxr_test_(yield|clock)' "$BUILD_DIR"/lib/{liblxr.so,lxr/*.so}) || (($? == 1))
if (($1)); then
    [[ $callers == *liblxr.so*rc.so* ]] || fail "yield points are missing"
else
    [[ -z $callers ]] || fail "yield points in a release build: $callers"
fi
