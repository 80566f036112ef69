#!/usr/bin/env bash
# check.sh MODEL... has spin search each model exhaustively: whole, when it must find no error, and
# without each of its rules, when an assertion must fail.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

# search NUMBER prints the verifier's report, with the rule of that number removed; 0 is none.
search() {
    REMOVED_RULE=$1 ./pan -m100000 -w20 -n
}

check() {
    local model=$SOURCE_DIR/tests/models/$1.pml rules numbers=() i report
    mapfile -t rules < <(grep -oP '\bRULE\(\K[A-Z_]+' "$model" | sort -u)
    ((${#rules[@]} > 0)) || fail "$1 names no rule"
    for i in "${!rules[@]}"; do
        numbers+=("-D${rules[i]}=$((i + 1))")
    done
    spin "${numbers[@]}" -a "$model"
    cc -w -DSAFETY -DNOFAIR -o pan pan.c

    report=$(search 0)
    [[ $report == *'errors: 0'* && $report != *'too small'* && $report != *'not completed'* ]] ||
        fail "$1: $report"
    printf '%s: no error in %s states\n' "$1" "$(awk '/states, stored/ { print $1 }' <<<"$report")"
    for i in "${!rules[@]}"; do
        report=$(search $((i + 1)))
        [[ $report == *'assertion violated'* ]] || fail "$1 holds without ${rules[i]}: $report"
        printf '  fails without %s\n' "${rules[i]}"
    done
}

for name; do
    check "$name"
done
