#!/usr/bin/env bash
# headers.sh COMPILER... Each public header compiles alone, and all of them with their macros in
# use, as strict C and C++. In C++ the library's symbols keep their C names.
# shellcheck source=tests/support/script.sh
source "$SOURCE_DIR/tests/support/script.sh"

include=$SOURCE_DIR/core/include
flags=(-I"$include" -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wundef -Werror)

# A newer compiler than those at hand may call an extension pedantic, as clang 23 does __COUNTER__.
# Before adding a word here, run this script with the newest gcc and clang.
quiet_words='__(asm__|atomic_.*|ATOMIC_.*|attribute__|builtin_.*|cplusplus|extension__'
quiet_words+='|GCC_ASM_FLAG_OUTPUTS__|typeof__|VA_ARGS__|volatile__|x86_64__)|_Pragma'

# untried_words FOLDER prints the headers' other words that belong to the compiler.
untried_words() {
    grep -rohE '\b_[_A-Z]\w*' "$1" | sort -u | { grep -vxE "$quiet_words" || true; }
}
words=$(untried_words "$include")
[[ -z $words ]] || fail "a newer compiler may warn of: $words"
expect_output __COUNTER__ untried_words "$SOURCE_DIR/tests/compat/release-5b6a690/include"

for header in "$include"/lxr/*; do
    name=${header##*/}
    printf '#include <lxr/%s>\n' "$name" "$name" >"alone_${name/.h/.c}"
done

# A store must not hide the warnings of the code that follows it.
cat >hiding.c <<'END'
#include <lxr/lxr.h>
struct cell { lxr_header header; struct cell *next; };
void hide(lxr_mutator *m, struct cell *a) { LXR_STORE(m, a, next, a); { int a = 0; (void)a; } }
END

(($# > 0)) || fail "no compiler"
for compiler; do
    "$compiler" -std=c11 "${flags[@]}" -fsyntax-only alone_*.c
    "$compiler" -x c++ -std=c++11 "${flags[@]}" -fsyntax-only alone_*.c alone_*.cpp
    "$compiler" -x c++ -std=c++20 "${flags[@]}" -fsyntax-only "$SOURCE_DIR/tests/compat/headers.c"
    for language in c c++; do
        compile=("$compiler" -x "$language" "-std=${language}11" "${flags[@]}")
        "${compile[@]}" -c "$SOURCE_DIR/tests/compat/headers.c" -o headers.o
        expect_output 'U lxr_heap_create_sized' nm headers.o
        ! nm --undefined-only headers.o | grep '_Z.*lxr' || fail "$compiler mangles these names"
        expect_failure shadow "${compile[@]}" -fsyntax-only hiding.c
    done
done
