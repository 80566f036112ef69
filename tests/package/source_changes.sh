#!/usr/bin/env bash
# The build follows changes to the sources by itself. A new plugin or constructor becomes part of
# the static library. The build id covers all that internal plugins share, and a new id is cheap.
# shellcheck source=tests/package/consumer.sh
source "$SOURCE_DIR/tests/package/consumer.sh"

copy_sources copy
mkdir -p copy/plugins/lib copy/core/new-folder
touch copy/plugins/lib/added.{c,h} copy/core/new-folder/added.{c,h}

# Two new plugins that define the same globals.
for name in first-new second-new; do
    sed "s/\"usher\"/\"$name\"/; s/the first pause/$name saw/; s/^static //" project/usher.c \
        >"copy/plugins/$name.c"
    echo "lxr_add_plugin($name $name.c)" >>copy/plugins/CMakeLists.txt
done
cmake -S copy -B tree -G Ninja -DCMAKE_BUILD_TYPE=None
cmake --build tree --target hello lxr_static

# id_after_editing FILE
id_after_editing() {
    echo '/* edited */' >>"$1"
    cmake --build tree --target lxr_build_id >/dev/null
    cat tree/generated/build_id_literal.h
}

cp -R tree/lib/lxr old-plugins
library_source=$(grep -rlF --include='*.c' 'lxr_version(void)' copy/core)
cat >>"$library_source" <<'END'
#include <stdio.h>
static __attribute__((constructor)) void added_constructor(void) { puts("constructed"); }
END
cmake --build tree --target hello lxr_static >log
! grep 'Re-running CMake' log || fail "an edit reconfigured the build"
# The file itself, the id, and the file that puts the id in a message.
(($(grep -c 'Building C object' log) == 3)) || fail "an edit compiled: $(grep Building log)"

cc -Icopy/core/include copy/examples/hello.c tree/lib/liblxr.a -pthread -ldl -o static-hello
for program in tree/examples/hello ./static-hello; do
    LXR_SET=collector.observe=first-new,second-new "$program" >output
    for line in constructed 'first-new saw' 'second-new saw' 'sum of the kept cells'; do
        expect_output "$line" cat output
    done
    LXR_PLUGIN_PATH=old-plugins expect_failure 'build and install the two together' "$program"
done

id=$(cat tree/generated/build_id_literal.h)
[[ $(id_after_editing copy/core/config/search.c) == "$id" ]] || fail "the id follows core/config"
for file in copy/{plugins/lib,core/new-folder}/added.{c,h} copy/core/include/lxr/base.h; do
    previous=$id
    id=$(id_after_editing "$file")
    [[ $id != "$previous" ]] || fail "the id does not follow $file"
done
