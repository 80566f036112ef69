# shellcheck shell=bash
# Stands in for the baseline's `lxr new`.

# write_project KIND NAME writes the folder NAME from the frozen templates.
write_project() {
    local templates=$SOURCE_DIR/tests/compat/release-5b6a690/new suffix
    local fill=(sed -e "s/@NAME@/$2/g" -e 's|@PREFIX@|/usr/local|g')
    mkdir "$2"
    "${fill[@]}" "$templates/CMakeLists.txt.in" >"$2/CMakeLists.txt"
    for suffix in .c .ini _test.c; do
        "${fill[@]}" "$templates/$1$suffix.in" >"$2/$2$suffix"
    done
}
