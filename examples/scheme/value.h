/* How Scheme values are represented. A value is one word, told apart by its low bits:
 *
 *     xx1  fixnum     010  constant     110  character
 *     100  pair       000  any other object, whose type is in its header
 *
 * C locals need no rooting, as both collectors scan the C stack. A field of an object is written
 * with `store`, unless nothing has been allocated since the object was. */
#ifndef SCHEME_VALUE_H
#define SCHEME_VALUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

typedef uintptr_t value;

enum { TAG_MASK = 7, TAG_CONSTANT = 2, TAG_PAIR = 4, TAG_CHARACTER = 6 };

#define CONSTANT(n) ((value)(n) << 3 | TAG_CONSTANT)
#define FALSE CONSTANT(0)
#define TRUE CONSTANT(1)
#define NIL CONSTANT(2)
#define UNSPECIFIED CONSTANT(3)
#define END_OF_FILE CONSTANT(4)
#define ABSENT CONSTANT(5) /* no value at all: programs never see it */

#define FIXNUM_MAX (INTPTR_MAX >> 1)
#define FIXNUM_MIN (INTPTR_MIN >> 1)

enum type {
    PAIR,
    BOX,
    VECTOR,
    RECORD,
    CLOSURE,
    SEGMENT,
    ALIAS,
    PORT,
    FLONUM, /* from here on, objects hold no values */
    STRING,
    SYMBOL,
    BYTEVECTOR,
    PRIMITIVE,
    TYPE_COUNT
};

struct header {
    uint32_t collector;
    uint32_t type;
};

struct pair {
    struct header header;
    value car, cdr;
};

/* Holds a variable that is assigned, so that closures and continuations share it. */
struct box {
    struct header header;
    value content;
};

struct vector {
    struct header header;
    size_t length;
    value items[];
};

/* The first slot is the record's type. */
struct record {
    struct header header;
    value slots[];
};

struct closure {
    struct header header;
    const struct code *code;
    value captured[];
};

/* Frames that have left the stack, never changed afterwards. */
struct segment {
    struct header header;
    size_t depth_words; /* of all the frames below these */
    size_t below_words; /* the part of `below` that is still to be returned to */
    value below;
    value words[];
};

/* An identifier that a macro inserted: it means what `name` means in `scope`. */
struct alias {
    struct header header;
    struct scope *scope;
    value name;
};

/* A stream of bytes, in a file or else in a bytevector. Text is UTF-8. */
struct port {
    struct header header;
    FILE *file;
    size_t position;
    size_t line;
    int32_t peeked; /* a character that was decoded and not yet taken, or -1 */
    bool is_input, is_open;
    value buffer;
};

struct flonum {
    struct header header;
    double number;
};

/* Also a symbol. */
struct string {
    struct header header;
    size_t length;
    uint32_t characters[];
};

struct bytevector {
    struct header header;
    size_t length;
    uint8_t bytes[];
};

/* A procedure written in C. Tables of these end with a NULL name. */
struct builtin {
    const char *name;
    value (*function)(const value *arguments, size_t count);
    size_t min_count, max_count;
};
#define MANY SIZE_MAX
#define BUILTIN(name)                                                                              \
    static value name(const value *arguments __attribute__((unused)),                              \
                      size_t count __attribute__((unused)))

struct primitive {
    struct header header;
    const struct builtin *builtin;
};

#define AS(kind, v) ((struct kind *)(v))

static inline bool is_fixnum(value v)
{
    return v & 1;
}

static inline bool is_pair(value v)
{
    return (v & TAG_MASK) == TAG_PAIR;
}

static inline bool is_character(value v)
{
    return (v & TAG_MASK) == TAG_CHARACTER;
}

/* For every type but PAIR. */
static inline bool is(value v, enum type type)
{
    return (v & TAG_MASK) == 0 && AS(header, v)->type == type;
}

static inline value fixnum(intptr_t n)
{
    return (value)n << 1 | 1;
}

static inline intptr_t fixnum_of(value v)
{
    return (intptr_t)v >> 1;
}

static inline value character(uint32_t code_point)
{
    return (value)code_point << 3 | TAG_CHARACTER;
}

static inline uint32_t character_of(value v)
{
    return (uint32_t)(v >> 3);
}

static inline value boolean(bool truth)
{
    return truth ? TRUE : FALSE;
}

static inline struct pair *pair_of(value v)
{
    return AS(pair, v - TAG_PAIR);
}

static inline value car(value v)
{
    return pair_of(v)->car;
}

static inline value cdr(value v)
{
    return pair_of(v)->cdr;
}

#endif
