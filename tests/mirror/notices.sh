#!/usr/bin/env bash
# The mirror can fail: it notices the objects that a program without a barrier loses.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
ulimit -c 0

run=("$BUILD_DIR/tests/mirror-run" --seed 7 --steps 20000 --set
    'heap.size=8M;collector.triggers=allocation;allocation.every=64K;collector.poll=4K')
expect_output '"exact_walks": 1' "${run[@]}"
expect_failure 'mirror-run --seed 7' "${run[@]}" --forget-barrier
