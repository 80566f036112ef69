/* A procedure while its instructions are being generated. */
#ifndef SCHEME_FUNCTION_H
#define SCHEME_FUNCTION_H

#include "syntax.h"

enum { NO_JUMPS = -1, MAX_INLINING_DEPTH = 4 };

struct capture {
    struct capture *next;
    struct binding *variable;
};

struct function {
    struct node *lambda;
    struct instruction *instructions;
    int count, capacity, frame_words;
    struct capture *captures;
    const struct node *inlining[MAX_INLINING_DEPTH];
    int inlining_depth;
};

/* The result is valid until the next instruction is emitted. */
struct instruction *emit(struct function *f, int opcode, int a, int b, int c, int top);

/* `chain` adds the latest instruction to `jumps`, and `land` aims them all at the next one. */
void chain(struct function *f, struct instruction *jump, int *jumps);
void land(struct function *f, int jumps);

/* The slot that holds a local, or its box; -1 if it has to be captured. */
int slot_of(const struct function *f, const struct binding *variable);

/* The index of `variable` among those that `f` captures, to which it is added if need be. */
int capture(struct function *f, struct binding *variable);

/* Returns a closure of the instructions that has captured nothing. */
value finish_function(struct function *f);

#endif
