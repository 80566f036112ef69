/* The virtual machine: its instructions, and the state that the collector must see.
 *
 * Instructions name slots of the running frame, which is laid out as
 *
 *     the calling instruction | the procedure | arguments | variables and temporaries
 *
 * A callee's frame starts at the caller's first free slot. */
#ifndef SCHEME_VM_H
#define SCHEME_VM_H

#include "runtime.h"

enum { CALLER_SLOT, PROCEDURE_SLOT, FIRST_ARGUMENT_SLOT };

/* a, b and c are slots unless noted. */
#define CORE_OPERATIONS(X)                                                                         \
    X(MOVE)             /* a = b */                                                                \
    X(CONSTANT)         /* a = table[c] */                                                         \
    X(GLOBAL)           /* a = table[c], which must be defined */                                  \
    X(SET_GLOBAL)       /* table[c] = b */                                                         \
    X(CAPTURED)         /* a = the running closure's captured[c] */                                \
    X(BOX)              /* a = a new box of a */                                                   \
    X(UNBOX)            /* a = the content of b, the variable named table[c] */                    \
    X(SET_BOX)          /* the content of a = b */                                                 \
    X(CLOSURE)          /* a = table[c], capturing what the next b MOVE or CAPTURED would load */  \
    X(PATCH)            /* the closure a's captured[c] = b */                                      \
    X(JUMP)             /* by d instructions */                                                    \
    X(TRUTH)            /* jumps by d if (b is true) == a, as do all the tests */                  \
    X(CALL)             /* a = the result of the frame at b, with c arguments */                   \
    X(CALL_GLOBAL)      /* the same, of the procedure table[d] */                                  \
    X(TAIL_CALL)        /* replaces the running frame by the one at b, with c arguments */         \
    X(TAIL_CALL_GLOBAL) /* the same, of the procedure table[d] */                                  \
    X(RETURN)           /* b */                                                                    \
    X(UNDERFLOW)        /* the bottom frame has returned */

/* Library procedures that are instructions: a = NAME(b, c, d), with so many operands. Each comes
 * in two forms: OP_NAME, and OP_NAME + 1, whose c is in the table. */
#define INLINE_OPERATIONS(X)                                                                       \
    X(CAR, "car", 1, VALUE)                                                                        \
    X(CDR, "cdr", 1, VALUE)                                                                        \
    X(CONS, "cons", 2, VALUE)                                                                      \
    X(SET_CAR, "set-car!", 2, VALUE)                                                               \
    X(SET_CDR, "set-cdr!", 2, VALUE)                                                               \
    X(VECTOR_LENGTH, "vector-length", 1, VALUE)                                                    \
    X(VECTOR_REF, "vector-ref", 2, VALUE)                                                          \
    X(VECTOR_SET, "vector-set!", 3, VALUE)                                                         \
    X(SLOT_REF, "%slot-ref", 2, VALUE)                                                             \
    X(SLOT_SET, "%slot-set!", 3, VALUE)                                                            \
    X(ADD, "+", 2, FOLD)                                                                           \
    X(SUBTRACT, "-", 2, FOLD)                                                                      \
    X(MULTIPLY, "*", 2, FOLD)                                                                      \
    X(DIVIDE, "/", 2, FOLD)                                                                        \
    X(QUOTIENT, "quotient", 2, VALUE)                                                              \
    X(REMAINDER, "remainder", 2, VALUE)                                                            \
    X(IS_PAIR, "pair?", 1, TEST)                                                                   \
    X(IS_SYMBOL, "symbol?", 1, TEST)                                                               \
    X(IS_VECTOR, "vector?", 1, TEST)                                                               \
    X(IS_FIXNUM, "exact-integer?", 1, TEST)                                                        \
    X(IS_INSTANCE, "%instance?", 2, TEST)                                                          \
    X(IS_EQ, "eq?", 2, TEST)                                                                       \
    X(IS_EQV, "eqv?", 2, TEST)                                                                     \
    X(EQUAL, "=", 2, TEST)                                                                         \
    X(LESS, "<", 2, TEST)                                                                          \
    X(GREATER, ">", 2, TEST)                                                                       \
    X(AT_MOST, "<=", 2, TEST)                                                                      \
    X(AT_LEAST, ">=", 2, TEST)                                                                     \
    X(APPLY, "%tail-apply", 2, CONTROL)                                                            \
    X(CONTINUATION, "%caller-continuation", 0, CONTROL)                                            \
    X(RESUME, "%resume", 2, CONTROL)

enum opcode {
#define CORE_OPCODE(name) OP_##name,
#define INLINE_OPCODES(name, ...) OP_##name, OP_##name##_WITH_CONSTANT,
    CORE_OPERATIONS(CORE_OPCODE) INLINE_OPERATIONS(INLINE_OPCODES)
};

struct instruction {
    uint16_t opcode;
    uint16_t top; /* the slots from here on are dead, should the instruction allocate */
    uint16_t a, b;
    int32_t c, d;
};

/* A compiled lambda. It lives outside the heap, for ever. */
struct code {
    struct code *next;
    int32_t name; /* in the table */
    uint32_t frame_words;
    uint32_t required_count;
    bool has_rest;
    struct instruction instructions[];
};

extern struct vm {
    /* Constants, and global variables, each followed by its name. */
    value *table;
    size_t table_count;
    struct code *codes;

    /* The newest frames. `top` must be set before anything allocates. */
    value *base, *top, *limit;

    /* The older ones: the first `segment_words` of `segment`, and what is below that. */
    value segment;
    size_t segment_words;
} vm;

/* vm.c: abandons whatever was running, and applies `procedure` to the list `arguments`. */
value run(value procedure, value arguments);

/* stack.c */
void *resize(void *memory, size_t bytes);
int32_t table_add(value v);
void stack_start(void);
void stack_reserve(size_t words);

/* Moves all frames below `frame` to the heap, and the `words` of `frame` to the stack's base. */
void stack_spill(value *frame, size_t words);

/* Brings the newest spilt frame back to the stack's base, and returns the call it waits in. */
const struct instruction *stack_refill(void);

#endif
