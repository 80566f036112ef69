#!/usr/bin/env bash
# Today's `lxr report` reads a trace that release 1.0 recorded, and finds what that release found.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

report=("$BUILD_DIR/bin/lxr" report "$SOURCE_DIR/tests/trace/release-1")

"${report[@]}" 2>&1 | tr -s ' ' >report.txt
! grep -i warning report.txt || fail "the report warns"
for fact in '26 pauses in 106 ms' 'longest 12.4 ms' 'explicit full 4 14.9 ms' \
    'allocation pause 22' 'increment rc 30 46.7 ms'; do
    expect_output "$fact" cat report.txt
done

"${report[@]}" --html page.html --perfetto events.json >/dev/null
grep -q sweep-unmarked page.html || fail "the page lacks a phase of the trace"
grep -q sweep-unmarked events.json || fail "the events lack a phase of the trace"
