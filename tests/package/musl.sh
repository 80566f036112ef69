#!/usr/bin/env bash
# The library and its plugins build for musl without a warning, and run, shared and fully static.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

# A user installs inih for musl into a prefix. Debian ships neither that nor inih's source, but its
# archive calls only functions that musl has too, so it stands in for such a build.
mkdir -p inih/include inih/lib/pkgconfig
cp "$(pkg-config --variable=includedir inih)/ini.h" inih/include
cp "$(pkg-config --variable=libdir inih)/libinih.a" inih/lib
cat >inih/lib/pkgconfig/inih.pc <<END
Name: inih
Description: inih for musl
Version: $(pkg-config --modversion inih)
Cflags: -I$work/inih/include
Libs: -L$work/inih/lib -linih
END

PKG_CONFIG_LIBDIR=$work/inih/lib/pkgconfig cmake -S "$SOURCE_DIR" -B musl -G Ninja \
    -DCMAKE_C_COMPILER=musl-gcc -DCMAKE_BUILD_TYPE=None -DLXR_STRICT=ON
cmake --build musl --target hello lxr_static
expect_output ld-musl readelf --program-headers musl/examples/hello
! nm --dynamic --defined-only musl/lib/liblxr.so | grep ' ini_' || fail "the library exports inih"

compile=(musl-gcc -I"$SOURCE_DIR/core/include")
"${compile[@]}" -static "$SOURCE_DIR/examples/hello.c" musl/lib/liblxr.a -o hello
"${compile[@]}" -static "$SOURCE_DIR/tests/package/guest.c" musl/lib/liblxr.a -o guest
"${compile[@]}" "$SOURCE_DIR/tests/package/unload.c" -o unload

expect_output 'sum of the kept cells: 248500000' musl/examples/hello
expect_output 'sum of the kept cells: 248500000' ./hello
LXR_CONFIG=$SOURCE_DIR/conf/paper.ini expect_output 'guest passed' ./guest
LXR_PLUGIN_PATH=musl/lib/lxr expect_failure 'cannot be loaded into a fully static program' ./guest
expect_output 'the heap outlived dlclose' ./unload musl/lib/liblxr.so
