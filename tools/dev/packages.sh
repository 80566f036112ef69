# shellcheck shell=bash
# The Debian packages that `dev` needs, how to tell that each is present, and how to get it.

# shellcheck disable=SC2034 # `dev` reads these lists
{
    build_packages=(gcc libc6-dev cmake ninja-build pkgconf libinih-dev liblttng-ust-dev
        libbabeltrace2-dev libyajl-dev libdw-dev)
    test_packages=("${build_packages[@]}" check g++ clang git python3 binutils libgc-dev
        libmimalloc-dev lttng-tools babeltrace2 chromium dpkg-dev file groff-base
        spin musl-tools valgrind)
    cross_packages=(libc6 libgcc-s1 libinih1 libinih-dev check libsubunit0 libsubunit-dev)
}

has_program() {
    type -P "$1" >/dev/null
}

has_header() {
    cc -E -include "$1" -x c /dev/null &>/dev/null
}

has_module() {
    pkg-config --exists "$1" 2>/dev/null
}

# Asks for what a package provides rather than for the package, which works on any distribution.
# A package that is not listed provides the program of its own name.
is_present() {
    case $1 in
    binutils) has_program objdump ;;
    check) has_module check ;;
    default-jdk-headless) has_program javac ;;
    dpkg-dev) has_program dpkg-shlibdeps || ! has_program dpkg ;;
    gcc) has_program cc ;;
    gcc-aarch64-linux-gnu) has_program aarch64-linux-gnu-gcc ;;
    gnuplot-nox) has_program gnuplot ;;
    groff-base) has_program groff ;;
    libbabeltrace2-dev) has_module babeltrace2 ;;
    libc6-dev) has_header stdio.h ;;
    libc6-dev-arm64-cross) [[ -e /usr/aarch64-linux-gnu/include/stdio.h ]] ;;
    libclang-rt-dev) compgen -G "$(clang -print-runtime-dir 2>/dev/null)/*tsan*" >/dev/null ;;
    libdw-dev) has_module libdw ;;
    libgc-dev) has_module bdw-gc ;;
    libinih-dev) has_module inih ;;
    liblttng-ust-dev) has_module lttng-ust ;;
    libmimalloc-dev) has_header mimalloc.h ;;
    libyajl-dev) has_module yajl ;;
    llvm) has_program llvm-symbolizer ;;
    lttng-tools) has_program lttng ;;
    musl-tools) has_program musl-gcc ;;
    ninja-build) has_program ninja ;;
    pkgconf) has_program pkg-config ;;
    qemu-user) has_program qemu-aarch64 ;;
    *) has_program "$1" ;;
    esac
}

is_debian_12() {
    grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release
}

# require PACKAGE... installs those that are missing on Debian 12, and elsewhere names them and
# exits.
require() {
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q)
    for package; do
        is_present "$package" || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    is_debian_12 || die "install your system's counterparts of these Debian packages: ${missing[*]}"
    if ((EUID != 0)); then
        has_program sudo || die "as root, run: apt-get install ${missing[*]}"
        apt=(sudo "${apt[@]}")
    fi
    say "installing ${missing[*]}"
    quietly "${apt[@]}" update || say "going on with the package lists as they are"
    quietly "${apt[@]}" -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "${missing[@]}"
}

# unpack_foreign ARCHITECTURE FOLDER PACKAGE... unpacks another architecture's packages into a new
# folder. It uses package lists of its own, so it needs no root and leaves the system as it is.
unpack_foreign() {
    local architecture=$1 folder=$2 work=$2.partial archive
    shift 2
    has_program apt-get || die "unpack Debian's $architecture packages $* into $folder"
    say "fetching $* for $architecture"
    rm -rf "$work"
    mkdir -p "$work/lists/partial" "$work/root"
    local apt=(apt-get -q -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture"
        -o "Dir::State::Lists=$work/lists" -o Dir::State::Status=/dev/null -o "Dir::Cache=$work")
    quietly "${apt[@]}" update
    (cd "$work" && quietly "${apt[@]}" download "$@")
    for archive in "$work"/*.deb; do
        dpkg-deb -x "$archive" "$work/root"
    done
    mv "$work/root" "$folder"
    rm -rf "$work"
}
