# shellcheck shell=bash
# What test scripts share. Sourcing it enters a fresh folder outside the checkout, which is removed
# at exit. lxr_add_script sets the variables below.
set -euo pipefail
: "${SOURCE_DIR:?}" "${BUILD_DIR:?}"
unset LXR_CONFIG LXR_SET LXR_PLUGIN_PATH LD_LIBRARY_PATH

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
    printf 'FAILED: %s\n' "$*" >&2
    exit 1
}

# expect_output TEXT COMMAND... The command succeeds, and prints the text among its output.
expect_output() {
    local output
    output=$("${@:2}" 2>&1) || fail "${*:2}: status $?: $output"
    [[ $output == *"$1"* ]] || fail "${*:2}: no \"$1\" in: $output"
}

# expect_failure TEXT COMMAND... The command fails, and prints the text among its output.
expect_failure() {
    local output
    ! output=$("${@:2}" 2>&1) || fail "${*:2}: succeeded: $output"
    [[ $output == *"$1"* ]] || fail "${*:2}: no \"$1\" in: $output"
}
