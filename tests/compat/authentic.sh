#!/usr/bin/env bash
# The frozen files are those of release 1.0, so no compatibility test can be passed by editing or
# recording them again. Each file or folder must have the git object id that it has in that
# release's commit. Where the checkout has its history, the ids are checked against the commit too.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

release=f547a20d52fdfbca460c7d9b498fefd767c7e390
frozen=$SOURCE_DIR/tests/compat/release-1.0

unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
git init -q --bare objects.git

# object_id PATH prints the id of a file's blob, or of a folder's tree.
object_id() {
    local git=(git --git-dir="$work/objects.git")
    if [[ -d $1 ]]; then
        "${git[@]}" read-tree --empty
        (cd "$1" && "${git[@]}" --work-tree=. add --all --force)
        "${git[@]}" write-tree
    else
        "${git[@]}" hash-object --no-filters "$1"
    fi
}

history=(git -C "$SOURCE_DIR" -c safe.directory="$SOURCE_DIR")
has_history=true
"${history[@]}" cat-file -e "$release" 2>/dev/null || has_history=false

# pin ID COPY PATH_IN_THE_RELEASE
pin() {
    [[ $(object_id "$frozen/$2") == "$1" ]] || fail "$frozen/$2 differs from release 1.0's $3"
    ! $has_history || [[ $("${history[@]}" rev-parse "$release:$3") == "$1" ]] ||
        fail "$1 is not the id of $3 in release 1.0"
}

pin 012421e8fc82f3410e5dca04e57f87ad4d468bb2 include core/include
pin 9b7dc5f788ec17942b1488a06dbcfe5a8cb573b2 conf conf
pin d165e824220ca30fe9b5438d861f3f3816df7c73 project tests/compat/frozen
pin 6723dae8f11864efbbdc92de223fb0b823085703 examples/hello.c examples/hello.c
pin a8638c178304f2bab21244cabd1850f389fe30be examples/embedding examples/embedding
pin 219ff5352baf8fd569c0b20ee300614afbd8d3db examples/triggers examples/triggers
pin 45f22d7bc5ea26c25fe22172b379dd03f90bf872 options.md docs/options.md
pin 36b58151a27e2668b9131e58dd1e098e19dca393 liblxr.abi tests/compat/liblxr.abi
pin 87264382221ab0dbdf8361dda60a4e9c220553b6 ../../trace/release-1 tests/trace/release-1

# One more byte deep in a folder does change its id.
cp -R "$frozen/include" edited
echo >>edited/lxr/lxr.h
[[ $(object_id edited) != "$(object_id "$frozen/include")" ]] || fail "an edit went unnoticed"

echo "compared with the release's commit too: $has_history"
