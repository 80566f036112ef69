#!/usr/bin/env bash
# The frozen files are those of past releases, so no compatibility test can be passed by editing or
# recording them again. Each file or folder must have the git object id that it has in its
# release's commit. Where the checkout has its history, the ids are checked against the commit too.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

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

# choose_release COMMIT
choose_release() {
    release=$1
    frozen=$SOURCE_DIR/tests/compat/release-${release:0:7}
    has_history=true
    "${history[@]}" cat-file -e "$release" 2>/dev/null || has_history=false
    echo "comparing with the commit $release too: $has_history"
}

# pin_output ID COPY is for a file that a build of the release wrote, and that its commit lacks.
pin_output() {
    [[ $(object_id "$frozen/$2") == "$1" ]] || fail "$frozen/$2 has changed"
}

# pin ID COPY [PATH_IN_THE_RELEASE]
pin() {
    local path=${3:-$2}
    pin_output "$1" "$2"
    ! $has_history || [[ $("${history[@]}" rev-parse "$release:$path") == "$1" ]] ||
        fail "$1 is not the id of $path in $release"
}

choose_release f547a20d52fdfbca460c7d9b498fefd767c7e390
pin 9b7dc5f788ec17942b1488a06dbcfe5a8cb573b2 conf
pin 45f22d7bc5ea26c25fe22172b379dd03f90bf872 options.md docs/options.md
pin 87264382221ab0dbdf8361dda60a4e9c220553b6 ../../trace/release-1 tests/trace/release-1
pin_output caf16855dad30bfc51433c1f4e6844aeeb99023a statistics.json

choose_release 5b6a690c5cd474cb2c680b9c35d2019135b70b3d
project=tests/compat/release-1.0/project
pin a46886c0eaf147b92d3296f32bfdcf758bb3a070 include core/include
pin a90ff6d5797c1570a86e20c6b7b87aba4a124a32 conf
pin 283e7cf3ff3c77606791fac7ff73cb242bb2a831 options.md docs/options.md
pin 6723dae8f11864efbbdc92de223fb0b823085703 examples/hello.c
pin 702eea8ab78f71b3ba957ff6a9572c6143164920 examples/triggers
pin 785ad47231bd49971b61f5b1ea3519a31f92d23a examples/embedding/fibers.c
pin dc364d433cd3970751c49dc84a093c993435f418 examples/embedding/nan_boxing.c
pin be3b6f9e34e22384bb7c06feb6c6497d3d52a363 examples/embedding/resources.c
pin 90c4615195b526bc62b54e590f43810a53e8e6a9 examples/embedding/runtime.c
pin 5065673f9dc0fd08d9beb042569d7a34c37d5780 examples/embedding/unwinding.c
pin c8cf7902c0e76f282839b29a22e0a906d2ae7f27 examples/classic/interpreter.c
pin 8a7f056ef97b4f75275b5e3dce7d799161e00bb8 examples/classic/objects.c
pin 903d25e6d1ef30c3f14be1804ed547186c0a245a examples/classic/objects.h
pin 1b76a9354e31fba9976e92eb148ea575e4941148 examples/classic/on_lxr.c
pin 3a67acb32bb381dc40f2d2788f8727c8a47b744d examples/classic/programs/names.txt
pin e41fb15a8c7a60cee7b0d8d9d5c640c29b229f1c new/CMakeLists.txt.in tools/new/CMakeLists.txt.in
pin 5f9260b968db6a5f7ed812ffd812fc380923be61 new/selector.c.in tools/new/selector.c.in
pin 358ba4ac24a51ffe64bac305d5c2479c7505e471 new/selector.ini.in tools/new/selector.ini.in
pin 952a2471f595019e26d545999740dc8f8d213b55 new/selector_test.c.in tools/new/selector_test.c.in
pin bdad04d497e38c54bacd37b5f7e95a975c765238 new/trigger.c.in tools/new/trigger.c.in
pin 3dbb4e20df1358f322e37d070f07b80472495f2d new/trigger.ini.in tools/new/trigger.ini.in
pin c9821057c1eca68e536f5955b22b872dc2d3dc68 new/trigger_test.c.in tools/new/trigger_test.c.in
pin 825d66ef2a394411bf8633abb914c22224e80d9d project/CMakeLists.txt $project/CMakeLists.txt
pin 27bdf48f2362400e524a594869781f795009f887 project/frozen.ini $project/frozen.ini
pin 6004accb2ccc2dd4aead3caf2445b1ee36bfc368 project/metronome.c $project/metronome.c
pin e69e995eeec7510b8175320f6ec7669750a12306 project/program.c $project/program.c
pin b84b7c4d51eb82c9e3f6ac973a7b72c18749a1d1 project/usher.c $project/usher.c
pin 6221d7dc574ddc5b980b9822e8d2b34677b9200d ../../snapshot/version-1.heapsnapshot \
    tests/snapshot/version-1.heapsnapshot
pin_output 309e9c2becbc0ed9a65aef0370924b6f086f7cd3 recording/lxr_0
pin_output fddd4750bc18cbe38cd5129f4d1e9e695665aba6 recording/lxr_1
pin_output 9d9f19a33fc96f2b96b5fdffcab5ef42861c37e4 recording/metadata
pin_output abadd03bfb0c60be436ea149037e1d52bd07da4e statistics.json

# One more byte deep in a folder does change its id.
cp -R "$frozen/include" edited
echo >>edited/lxr/lxr.h
[[ $(object_id edited) != "$(object_id "$frozen/include")" ]] || fail "an edit went unnoticed"
