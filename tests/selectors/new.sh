#!/usr/bin/env bash
# A new selector builds against an installed copy, passes its own test, and decides what moves.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

prefix="$work/an installation"
cmake --install "$BUILD_DIR" --prefix "$prefix" --component Unspecified >/dev/null
PATH=$prefix/bin:$PATH
export CFLAGS='-Wall -Wextra -Werror'

expect_output 'lxr new selector NAME' lxr new --help
expect_failure usage lxr new selector
expect_failure 'cannot name a plugin' lxr new selector ../up
expect_failure 'itself uses the name' lxr new selector emptiest

# The commands are those that `lxr new` prints, on a shorter run.
lxr new selector mine | sed -n 's/^    //p' | sed '$s/$/ --scale 0.1 --work 0.1/' >commands.sh
! grep -r '@[A-Z]*@' mine || fail "a marker was not replaced"
expect_output checksum bash -e commands.sh
expect_output '100% tests passed' ctest --test-dir mine/build --no-tests=error
lxr check mine/mine.ini | grep -E '^select *= mine' >/dev/null || fail "mine.ini selects another"

# moved_bytes [OVERRIDES] The mature bytes that brief pauses move in a fragmented heap.
moved_bytes() {
    local output
    output=$(TEST_SET=${1:-} "$BUILD_DIR/tests/selectors/selectors_measure" 2>&1) ||
        fail "the heap: $output"
    sed -n 's/^moved //p' <<<"$output"
}

moved=$(moved_bytes)
((moved > 0)) || fail "the new selector moved nothing"
moved=$(moved_bytes mine.occupancy=0)
[[ $moved == 0 ]] || fail "$moved bytes moved from blocks that its option excludes"

# Once it ranks nothing, its unit test notices, and nothing moves.
sed -i 's/priorities\[i\] = /priorities[i] \&= /' mine/mine.c
cmake --build mine/build >/dev/null
expect_failure Assertion mine/build/unit_test
moved=$(moved_bytes)
[[ $moved == 0 ]] || fail "$moved bytes moved although nothing was ranked"
moved=$(moved_bytes collector.select=emptiest)
((moved > 0)) || fail "the shipped selector moved nothing"
