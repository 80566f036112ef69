#!/usr/bin/env bash
# `lxr new` writes a trigger that builds against this tree, and refuses what it should cleanly.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
lxr=$BUILD_DIR/bin/lxr

expect_output 'usage: lxr new trigger NAME' "$lxr" new --help
expect_failure usage "$lxr" new
expect_failure usage "$lxr" new trigger
expect_failure usage "$lxr" new space mine
expect_failure usage "$lxr" new trigger one two
for name in '' . .. ../up a/b -x 9lives Mine 'my trigger' mine.c größe "$(printf 'x%.0s' {1..33})"; do
    expect_failure 'cannot name a plugin' "$lxr" new trigger "$name"
done
for name in heap collector survival log lxr-mine; do
    expect_failure 'itself uses the name' "$lxr" new trigger "$name"
done
without_file_space() (
    trap '' XFSZ
    ulimit -f 0
    "$@"
)
expect_failure 'cannot write mine/mine.c' without_file_space "$lxr" new trigger mine
[[ -z $(ls -A) ]] || fail "a refusal left: $(ls -A)"

expect_output 'Wrote mine/' "$lxr" new trigger mine
! grep -r '@[A-Z]*@' mine || fail "a marker was not replaced"
cmake -S mine -B mine/build >/dev/null
cmake --build mine/build --target plugin >/dev/null
expect_output mine "$lxr" check mine/mine.ini
echo edited >mine/mine.c
expect_failure 'File exists' "$lxr" new trigger mine
[[ $(<mine/mine.c) == edited ]] || fail "an existing trigger was overwritten"
