#!/usr/bin/env bash
# stressed.sh COLLECTOR "PART..." COMMAND... runs the checks and the programs among random pauses.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

here=$SOURCE_DIR/tests/scheme
stressed=(env LXR_CONFIG="$SOURCE_DIR/conf/$1.ini")
set="collector.triggers=stress;collector.statistics=$work/statistics"

bash "$here/language.sh" "$2" "${stressed[@]}" LXR_SET="$set;collector.poll=16K" "${@:3}"
bash "$here/programs.sh" "${stressed[@]}" LXR_SET="$set;collector.poll=512K" "${@:3}"
grep -Eq '"moved_(young|mature)_bytes": ?[1-9]' statistics || fail "nothing moved"
