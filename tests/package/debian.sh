#!/usr/bin/env bash
# A plain build for /usr, with none of the optional libraries, makes a Debian package that works.
# There the library is in a multiarch folder. The package is unpacked, not installed.
# shellcheck source=tests/package/consumer.sh
source "$SOURCE_DIR/tests/package/consumer.sh"

[[ -e /etc/debian_version ]] || exit 77

mkdir modules
cp "$(pkg-config --variable=pcfiledir inih)/inih.pc" modules
PKG_CONFIG_LIBDIR=$work/modules cmake -S "$SOURCE_DIR" -B plain -G Ninja \
    -DCMAKE_BUILD_TYPE=None -DCMAKE_INSTALL_PREFIX=/usr
cmake --build plain
cpack --config plain/CPackConfig.cmake

expect_output libinih1 dpkg-deb --field lxr_*.deb Depends
expect_output 'activate-noawait ldconfig' dpkg-deb --info lxr_*.deb triggers
dpkg-deb --extract lxr_*.deb root
rm -r plain
prefix=$work/root/usr
libdir=$prefix/lib/$(cc -print-multiarch)
[[ ! -e $libdir/lxr/lxr-probes.so ]] || fail "the build found lttng-ust, so it shows nothing"

check_command "$prefix"
check_find_package "$prefix"
LD_LIBRARY_PATH=$libdir check_pkg_config "$prefix" "$libdir"
