#!/usr/bin/env bash
# Compares the library's ABI with liblxr.abi. `./dev abi` records that file anew, which is right
# only if the report shows nothing but new functions and members appended to growable structs.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

baseline=$SOURCE_DIR/tests/compat/liblxr.abi

abidw --headers-dir "$SOURCE_DIR/core/include" --drop-private-types --exported-interfaces-only \
    --drop-undefined-syms --no-architecture --no-corpus-path --no-comp-dir-path --no-elf-needed \
    --no-show-locs --short-locs --type-id-style hash --out-file today.abi "$BUILD_DIR/lib/liblxr.so"
grep -q "name='lxr_stats'" today.abi || fail "the library has no debug information"
[[ ${1:-} != --record ]] || cp today.abi "$baseline"

abidiff --no-default-suppression "$baseline" today.abi || fail "the ABI differs from the baseline"

# The comparison does see into the public structs.
sed "s/layout-offset-in-bits='64'/layout-offset-in-bits='72'/" "$baseline" >moved.abi
expect_failure 'offset changed' abidiff --no-default-suppression moved.abi today.abi
