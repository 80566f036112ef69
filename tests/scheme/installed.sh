#!/usr/bin/env bash
# A copy of the example builds against an installed lxr, and runs.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

prefix="$work/an installation"
cmake --install "$BUILD_DIR" --prefix "$prefix" --component Unspecified >/dev/null
cp -r "$SOURCE_DIR/examples/scheme" 'a copy'
cmake -S 'a copy' -B build -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_BUILD_TYPE=None >/dev/null
cmake --build build --target lxr-scheme >/dev/null
echo '(write (map + (list 1 2) (list 3 4)))' >program.scm
expect_output '(4 6)' build/lxr-scheme program.scm
