#!/usr/bin/env bash
# A new trigger and the example triggers build against an installed copy, and run under it.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

prefix="$work/an installation"
cmake --install "$BUILD_DIR" --prefix "$prefix" --component Unspecified >/dev/null
PATH=$prefix/bin:$PATH
export CFLAGS='-Wall -Wextra -Werror'

# The commands are those that `lxr new` prints, on a shorter run. CMake reserves this name.
lxr new trigger test | sed -n 's/^    //p' | sed '$s/$/ --scale 0.1 --work 0.1/' >commands.sh
expect_output ' count (test) ' bash -e commands.sh
[[ -e test/build/test.so ]] || fail "no plugin in test/build"
expect_output '100% tests passed' ctest --test-dir test/build --no-tests=error

# Its unit test notices a fault.
sed -i 's/>= self->every_bytes/> self->every_bytes/' test/test.c
cmake --build test/build >/dev/null
expect_failure Assertion test/build/unit_test

cp -r "$SOURCE_DIR/examples/triggers" examples
cmake -S examples -B examples/build -DCMAKE_PREFIX_PATH="$prefix" >/dev/null
cmake --build examples/build >/dev/null
echo 'some avg10=0.00 avg60=0.00 avg300=0.00 total=0' >psi
sed -i 's|^file = .*|file = ../psi|' examples/pressure.ini
expect_output '0 of 9 frames' env LXR_CONFIG=examples/frames.ini \
    LXR_SET='heap.min=64M;frames.longest=1min' examples/build/game 9
for name in frames idle membalancer pressure utilisation; do
    expect_output "$name" lxr check "examples/$name.ini"
    expect_output checksum lxr run graph --scale 0.1 --work 0.1 --config "examples/$name.ini"
done
