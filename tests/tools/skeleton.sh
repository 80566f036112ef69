#!/usr/bin/env bash
# The project that `lxr new` writes is optimised, unless its user asks for another build type.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
unset CFLAGS CMAKE_BUILD_TYPE

"$BUILD_DIR/bin/lxr" new trigger mine >/dev/null
cmake -S mine -B tree -DCMAKE_EXPORT_COMPILE_COMMANDS=ON >/dev/null
expect_output ' -O2 ' grep 'mine\.c' tree/compile_commands.json
cmake -S mine -B tree -DCMAKE_BUILD_TYPE=Debug >/dev/null
! grep -e ' -O2 ' tree/compile_commands.json || fail "a debug build is optimised"
