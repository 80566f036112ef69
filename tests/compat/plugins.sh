#!/usr/bin/env bash
# plugins.sh COMPILER. Triggers, a selector and an observer that are compiled against the baseline's
# headers load into today's library, which calls them.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
# shellcheck source=tests/compat/templates.sh
source "$SOURCE_DIR/tests/compat/templates.sh"

compiler=$1
frozen=$SOURCE_DIR/tests/compat/release-5b6a690
cp -R "$frozen/project" "$frozen/examples/triggers" .
write_project selector mine
mkdir triggers/build mine/build

# build_plugin SOURCE FOLDER
build_plugin() {
    "$compiler" -std=gnu11 -D_GNU_SOURCE -O2 -I"$frozen/include" -shared -fPIC "$1" -lm \
        -o "$2/$(basename "$1" .c).so"
}
build_plugin project/metronome.c project
build_plugin project/usher.c project
build_plugin triggers/idle.c triggers/build
build_plugin triggers/membalancer.c triggers/build
build_plugin mine/mine.c mine/build

# The trigger causes the pauses that the program counts, and the observer announces the first.
expect_output 'the first pause: count (metronome)' "$BUILD_DIR/bin/frozen_program" project/frozen.ini

# These two ask the host for a timer, and for the sizing of the heap.
for config in triggers/*.ini; do
    LXR_CONFIG=$config expect_output checksum "$BUILD_DIR/bin/lxr" run trees --scale 0.1 --work 0.1
done

# Mature objects move in brief pauses just if the selector ranks their blocks.
measure=$BUILD_DIR/tests/selectors/selectors_measure
"$measure" >ranked 2>&1 || fail "$(cat ranked)"
grep -q '^moved [1-9]' ranked || fail "the selector moved nothing: $(cat ranked)"
TEST_SET=mine.occupancy=0 expect_output $'moved 0\n' "$measure"
