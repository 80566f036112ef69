/* A program in a postfix language. Words take their operands from a stack. `: NAME ... ;` defines
 * one, `if ... else ... then` chooses, and `N times ... next` repeats with `i` as its counter.
 * `spawn NAME` makes a fiber, and `resume` and `yield` pass it values. A `#` starts a comment. */
#ifndef CLASSIC_PROGRAM_H
#define CLASSIC_PROGRAM_H

#include "objects.h"

/* clang-format off */
enum code {
    PICK, SWAP, DROP, ADD, MULTIPLY, MODULO, SAME, PRINT, NIL,
    CONS, FIRST, REST, SET_REST, NAME,
    NEW_LIST, APPEND, GET, SET, TAKE, EXCHANGE, NEW_MAP, LOOK_UP, PUT,
    SPAWN, RESUME, YIELD,
    IF, ELSE, THEN, TIMES, NEXT, COUNTER, DEFINE, RETURN, NUMBER, CALL
};
/* clang-format on */

enum { MAX_STEPS = 1000 };
extern struct step {
    enum code code;
    size_t operands;
    intptr_t argument; /* a number; or the step that is called, or that ends this one's block */
    char name[32];     /* of a definition */
} program[MAX_STEPS + 1];

/* Reads the program from standard input. */
void compile(void);

#endif
