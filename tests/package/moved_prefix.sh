#!/usr/bin/env bash
# This build, installed and then moved, works through the command, find_package and pkg-config.
# shellcheck source=tests/package/consumer.sh
source "$SOURCE_DIR/tests/package/consumer.sh"

# Naming the one component spares the manifest of a real installation from this build.
cmake --install "$BUILD_DIR" --prefix "$work/first" --component Unspecified >/dev/null
mv first moved
prefix=$work/moved
libdir=$(dirname "$(find "$prefix" -name liblxr.so)")

! grep -rIlF -e "$work/first" -e "$BUILD_DIR" -e "$SOURCE_DIR" "$prefix" ||
    fail "these installed files hold absolute paths"
diff <(ls "$BUILD_DIR/lib/lxr") <(ls "$libdir/lxr") || fail "a plugin is not installed"
diff -r "$SOURCE_DIR/core/include" "$prefix/include" || fail "the headers are not the public ones"
cmp "$SOURCE_DIR/CHANGELOG.md" "$prefix/share/doc/lxr/CHANGELOG.md" || fail "no changelog"

check_command "$prefix"
check_find_package "$prefix"

# A build for /usr leaves the library to the loader.
grep -q rpath "$libdir/pkgconfig/lxr.pc" || export LD_LIBRARY_PATH=$libdir
check_pkg_config "$prefix" "$libdir"
