#!/usr/bin/env bash
# lint.sh BUILD_TREE JOBS [FILE...] checks the files, or the whole project, with clang-format,
# clang-tidy, shellcheck and mypy. It runs every checker before it fails.
set -uo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
tree=$1 jobs=$2
shift 2

if (($# > 0)); then
    mapfile -t files < <(realpath --relative-to="$root" -- "$@")
else
    mapfile -t files < <(git -C "$root" ls-files --cached --others --exclude-standard)
fi
cd "$root" || exit
((${#files[@]} > 0)) || exit
# The copies of past releases are frozen.
mapfile -t files < <(printf '%s\n' "${files[@]}" | grep -v -e '^tests/compat/release-' -e '^$')

failed=()

# check PATTERN BATCH COMMAND... runs the command on the files whose names match, BATCH at a time.
check() {
    local pattern=$1 batch=$2 start=$SECONDS file chosen=()
    shift 2
    for file in "${files[@]}"; do
        [[ ! $file =~ $pattern || ! -e $file ]] || chosen+=("$file")
    done
    ((${#chosen[@]} > 0)) || return 0
    printf '%s\0' "${chosen[@]}" | xargs -0 -n "$batch" -P "$jobs" "$@" || failed+=("$1")
    printf '%s: %d files, %d s\n' "$1" "${#chosen[@]}" $((SECONDS - start))
}

check '\.(c|h|cc|cpp)$' 100 clang-format --dry-run --Werror
check '(\.sh|^dev|^\.ci/run)$' 1000 shellcheck --external-sources
check '\.py$' 1000 mypy --strict --cache-dir "$tree/mypy"
# Without carets, the compiler does not print its count of the warnings in system headers.
# The limit on nodes keeps the analyzer to about a second for each file.
check '\.c$' 1 clang-tidy --quiet -p "$tree" --extra-arg=-fno-caret-diagnostics \
    --extra-arg=-Wno-unknown-warning-option \
    --extra-arg=-Xclang --extra-arg=-analyzer-config --extra-arg=-Xclang --extra-arg=max-nodes=30000

if ((${#failed[@]} > 0)); then
    echo "lint failed: ${failed[*]}" >&2
    exit 1
fi
