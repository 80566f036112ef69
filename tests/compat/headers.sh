#!/usr/bin/env bash
# headers.sh COMPILER... Each public header compiles alone, and all of them with their macros in
# use, as strict C11 and C++11. In C++ the library's symbols keep their C names.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

flags=(-I"$SOURCE_DIR/core/include" -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wundef -Werror)

for header in "$SOURCE_DIR"/core/include/lxr/*.h; do
    printf '#include <lxr/%s>\n' "${header##*/}" "${header##*/}" >"alone_${header##*/}.c"
done

(($# > 0)) || fail "no compiler"
for compiler; do
    for language in c c++; do
        compile=("$compiler" -x "$language" "-std=${language}11" "${flags[@]}")
        "${compile[@]}" -fsyntax-only alone_*.c
        "${compile[@]}" -c "$SOURCE_DIR/tests/compat/headers.c" -o headers.o
        expect_output 'U lxr_heap_create_sized' nm headers.o
        ! nm --undefined-only headers.o | grep '_Z' || fail "$compiler mangles these names"
    done
done
