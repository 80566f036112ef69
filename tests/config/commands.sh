#!/usr/bin/env bash
# `lxr check` and `lxr plugins`, as a user runs them.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

lxr=$BUILD_DIR/bin/lxr
fixtures=$BUILD_DIR/tests/config/plugins

expect_status() {
    local status=0
    "${@:2}" &>/dev/null || status=$?
    ((status == $1)) || fail "${*:2}: status $status, not $1"
}

for file in "$SOURCE_DIR"/conf/*.ini; do
    "$lxr" check "$file" >resolved.ini
    "$lxr" check resolved.ini | cmp - resolved.ini || fail "$file does not resolve to a fixed point"
done

printf '[heap]\nsize = 0.5 GiB\n[collector]\nstatistics = out.json\n' >good.ini
printf '\n[haep]\n' >bad.ini
expect_output 'size = 512M' "$lxr" check good.ini
[[ ! -e out.json ]] || fail "checking wrote statistics"
expect_output 'size = 512M' "$lxr" check <(cat good.ini)
expect_output 'size = 512M' env LXR_CONFIG=bad.ini "$lxr" check good.ini
expect_output 'size = 512M' env LXR_CONFIG=good.ini "$lxr" check
expect_output 'seed = 3' "$lxr" check --set collector.triggers=stress good.ini --set=stress.seed=3
expect_output 'threshold = 128M' "$lxr" check paper
expect_output 'threshold = 128M' "$lxr" check <(printf '[collector]\nextends = paper\n')
expect_output 'size = 9M' env LXR_SET=heap.size=9M "$lxr" check --set heap.size=8M
expect_failure 'bad.ini:2: unknown section [haep]' "$lxr" check bad.ini
expect_failure 'asked to refuse' env LXR_PLUGIN_PATH="$fixtures" "$lxr" check \
    --set 'collector.triggers=sample;sample.refuse=yes'
printf '[immix]\nbuffer = 8\nblock = 24K\n' >odd.ini
expect_failure 'odd.ini:3: immix.block' "$lxr" check odd.ini
expect_failure 'cannot write the statistics to' "$lxr" check --set collector.statistics=none/out.json
expect_failure 'cannot write a heap snapshot to' "$lxr" check --set collector.snapshot_on_full=.
expect_output 'usage: lxr check' "$lxr" check --help
expect_status 1 "$lxr" check bad.ini
expect_status 2 "$lxr" check good.ini bad.ini
expect_status 2 "$lxr" check --set
expect_status 2 "$lxr" check --fast

"$lxr" plugins >listed 2>warnings
[[ ! -s warnings ]] || fail "a shipped plugin does not load: $(cat warnings)"
expect_output 'block = 32K' cat listed
expect_output 'needs      overwritten-values' "$lxr" plugins rc
expect_output '(fraction, at most 200%)' env LXR_PLUGIN_PATH="$fixtures" "$lxr" plugins sample
expect_output 'undefined symbol: absent_function' env LXR_PLUGIN_PATH="$fixtures" "$lxr" plugins
expect_failure 'unknown plugin "imix"; did you mean "immix"?' "$lxr" plugins imix
expect_output 'usage: lxr plugins' "$lxr" plugins --help
expect_status 2 "$lxr" plugins rc satb

# The command finds the plugins beside the library that it runs with, wherever that is.
mkdir -p elsewhere/lib64
cp -a "$BUILD_DIR"/lib/liblxr.so* "$BUILD_DIR/lib/lxr" elsewhere/lib64
expect_output "$(pwd -P)/elsewhere/lib64/lxr/rc.so" env LD_LIBRARY_PATH=elsewhere/lib64 "$lxr" plugins rc

# Only secure_getenv, which gives a set-uid process nothing, reads the environment.
nm -D --undefined-only "$BUILD_DIR/lib/liblxr.so" >imports
expect_output ' secure_getenv' cat imports
! grep -w getenv imports || fail "the library calls getenv"
