#!/usr/bin/env bash
# classic.sh PATTERN SHARE [EMULATOR...] runs the classic interpreter at each step of its port, under
# the shipped collectors whose names match, and with a pause at that SHARE of the polls. Each must
# print what step 0 does.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
pattern=$1
stress_share=$2
emulator=("${@:3}")

# run STEP runs all the programs as one, with each large number a hundred times smaller.
run() {
    sed -E -e 's/19 tree/12 tree/; s/99(999+) get/\1 get/' \
        -e 's/([0-9])00(00+) /\1\2 /g' "$SOURCE_DIR"/examples/classic/programs/*.txt |
        "${emulator[@]}" "$BUILD_DIR/examples/classic/classic-$1"
}

check_steps() {
    local step output
    for step in 1 2 3 4; do
        output=$(run "$step") || fail "step $step under $LXR_CONFIG: status $?"
        [[ $output == "$expected" ]] || fail "step $step under $LXR_CONFIG printed: $output"
    done
}

expected=$(run 0)
[[ $expected == *$'\n102300\n4095' ]] || fail "step 0 printed: $expected"

export LXR_CONFIG LXR_SET=collector.tracepoints=no
for LXR_CONFIG in "$BUILD_DIR"/share/lxr/conf/$pattern.ini; do
    check_steps
done
LXR_CONFIG=$BUILD_DIR/share/lxr/conf/debug.ini
LXR_SET+=";collector.triggers=stress;collector.poll=32K;stress.pause=$stress_share"
check_steps
