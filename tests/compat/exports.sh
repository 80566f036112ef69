#!/usr/bin/env bash
# The library exports exactly the functions that its headers declare, and each plugin only its
# descriptor. The library loads without lttng-ust.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

exported() {
    readelf --dyn-syms --wide "$1" | awk '$5 ~ /GLOBAL|WEAK/ && $7 != "UND" { print $8 }' | sort
}

grep -h '^LXR_API' "$SOURCE_DIR"/core/include/lxr/*.h | grep -o 'lxr_[a-z_0-9]*(' | tr -d '(' |
    sort >declared
exported "$BUILD_DIR/lib/liblxr.so" >defined
diff declared defined || fail "'<' is declared but not exported, '>' exported but not declared"

for plugin in "$BUILD_DIR"/lib/lxr/*.so; do
    [[ $plugin != */lxr-probes.so ]] || continue
    symbols=$(exported "$plugin")
    [[ $symbols == lxr_plugin_descriptor ]] || fail "$plugin exports: $symbols"
done

readelf --dynamic "$BUILD_DIR/lib/liblxr.so" >dynamic
grep -q 'SONAME.*\[liblxr\.so\.2\]' dynamic || fail "the soname changed"
! grep 'NEEDED.*lttng' dynamic || fail "the library links lttng-ust"
