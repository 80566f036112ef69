#!/usr/bin/env bash
# What a trigger emits, and why a watched file was refused, reach a recorded trace.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
lxr=$BUILD_DIR/bin/lxr

TEST_TRACEPOINTS=yes CK_FORK=no CK_RUN_CASE=watch "$lxr" trace -o watch -- \
    "$BUILD_DIR/tests/test_triggers_reconfigure"
babeltrace2 watch | grep lxr:reconfigure >events
expect_output 'a.ini:9: ' cat events
expect_output 'problem = ""' cat events

LXR_PLUGIN_PATH=$BUILD_DIR/examples/triggers "$lxr" trace -o values -- \
    "$lxr" run trees --scale 0.1 --work 0.1 --set collector.triggers=allocation,membalancer
babeltrace2 values | grep -E 'lxr:(value|trigger)' >events
expect_output 'plugin = "membalancer", name = "room_bytes"' cat events
expect_output 'plugin = "allocation"' cat events

# Published values and wishes are recorded, and the values replay.
export LXR_PLUGIN_PATH=$BUILD_DIR/examples/triggers LXR_SET=collector.triggers=frames
"$lxr" trace -o frames -- "$BUILD_DIR/examples/triggers/game" 30
babeltrace2 frames | grep lxr:value >events
expect_output 'plugin = "(program)", name = "in_frame", value = 1' cat events
expect_output 'plugin = "frames", name = "wish_quiet_until_ns"' cat events
expect_output 'which frames ended' "$lxr" replay frames --all
