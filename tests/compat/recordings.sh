#!/usr/bin/env bash
# Today's commands read what each release recorded, and find what that release found.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

lxr=$BUILD_DIR/bin/lxr

# check_recording FOLDER FACT...
check_recording() {
    local fact
    { "$lxr" report "$1" && "$lxr" replay "$1"; } 2>&1 | tr -s ' ' >report.txt
    ! grep -i warning report.txt || fail "the report on $1 warns"
    for fact in "${@:2}"; do
        expect_output "$fact" cat report.txt
    done

    "$lxr" report "$1" --html page.html --perfetto events.json >/dev/null
    grep -q sweep-unmarked page.html || fail "the page lacks a phase of $1"
    grep -q sweep-unmarked events.json || fail "the events lack a phase of $1"
}

check_recording "$SOURCE_DIR/tests/trace/release-1" \
    '1026 events from 1 heap' '26 pauses in 106 ms' 'longest 12.4 ms' 'explicit full 4 14.9 ms' \
    'allocation pause 22' 'increment rc 30 46.7 ms' '26 recorded epochs'

# Of tests/trace/traced.c in the modes churn, exhaust, late and sites. It has every kind of event
# but pause_cancel.
check_recording "$SOURCE_DIR/tests/compat/release-5b6a690/recording" \
    '3114 events from 4 heaps' '63 pauses in 305 ms, paused 31.1%, longest 30.3 ms' \
    '63 recorded epochs' 'collector.safepoint_timeout=20ms' \
    'at 0.305 s: refused: overrides: collector.poll: "absent" is not a size' \
    'thread 10557 (dawdler) had reached no safepoint after 20.2 ms' \
    '1.00 GiB of type "array", with 3.91 MiB of objects in a heap of at most 4.00 MiB' \
    '7.00 MiB 36.8% 7 100% array in traced+0x2aef'
