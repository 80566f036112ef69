#!/usr/bin/env bash
# command.sh VERSION What all subcommands have in common: help, and the meaning of exit statuses.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"
lxr=$BUILD_DIR/bin/lxr

expect_status() {
    local status=0
    "${@:2}" 2>errors || status=$?
    ((status == $1)) || fail "${*:2}: status $status, not $1: $(cat errors)"
    [[ -s errors ]] || fail "${*:2}: failed in silence"
}

[[ $("$lxr" --version) == "lxr $1" ]] || fail "wrong version"
expect_status 2 "$lxr"
expect_status 2 "$lxr" comapre
expect_failure 'unknown command "comapre"' "$lxr" comapre
expect_status 1 "$lxr" --help >/dev/full

for command in run check plugins compare tune trace report replay heap new; do
    expect_output "  $command " "$lxr" --help
    "$lxr" "$command" --help >help
    expect_output "lxr $command" head -n 1 help
    expect_status 2 "$lxr" "$command" --no-such-option
done
