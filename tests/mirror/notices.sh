#!/usr/bin/env bash
# The mirror can fail: it notices both objects that are lost and garbage that is kept.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
ulimit -c 0

run=("$BUILD_DIR/tests/mirror-run" --seed 7 --steps 1 --config)
often='collector.workers=1;collector.triggers=allocation;allocation.every=64K;collector.poll=4K'

copying=("${run[@]}" "$SOURCE_DIR/conf/copying.ini" --set "$often")
expect_output '"exact_walks": 1' "${copying[@]}"
expect_failure 'should name object' "${copying[@]}" --forget-roots
expect_failure 'mirror-run --seed 7' "${copying[@]}" --forget-roots

nogc=("${run[@]}" "$SOURCE_DIR/conf/nogc.ini")
expect_output '"exact_walks": 0' "${nogc[@]}" --keeps-garbage
expect_failure 'survived a collection' "${nogc[@]}"
