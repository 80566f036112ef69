#!/usr/bin/env bash
# The library exports exactly the functions that its headers declare, among them all of release
# 1.0's, and each plugin only its descriptor. The library loads without lttng-ust.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

exported() {
    readelf --dyn-syms --wide "$1" | awk '$5 ~ /GLOBAL|WEAK/ && $7 != "UND" { print $8 }' | sort
}

grep -h '^LXR_API' "$SOURCE_DIR"/core/include/lxr/*.h | grep -o 'lxr_[a-z_0-9]*(' | tr -d '(' |
    sort >declared
exported "$BUILD_DIR/lib/liblxr.so" >defined
diff declared defined || fail "'<' is declared but not exported, '>' exported but not declared"

sed -n "s/.*<elf-symbol name='\([^']*\)'.*/\1/p" "$SOURCE_DIR/tests/compat/release-1.0/liblxr.abi" |
    sort >released
grep -qx lxr_heap_create released || fail "found no symbols of release 1.0"
! comm -23 released defined | grep . || fail "release 1.0 exported these"

for plugin in "$BUILD_DIR"/lib/lxr/*.so; do
    [[ $plugin != */lxr-probes.so ]] || continue
    symbols=$(exported "$plugin")
    [[ $symbols == lxr_plugin_descriptor ]] || fail "$plugin exports: $symbols"
done

readelf --dynamic "$BUILD_DIR/lib/liblxr.so" >dynamic
grep -q 'SONAME.*\[liblxr\.so\.2\]' dynamic || fail "the soname changed"
! grep 'NEEDED.*lttng' dynamic || fail "the library links lttng-ust"
