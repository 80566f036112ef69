/* Vectors, strings and bytevectors, which differ only in their elements, and characters. */
#include "runtime.h"

#include <string.h>
#include <wctype.h>

#define MAX_LENGTH ((size_t)1 << 40)
#define CODE_POINTS 0x110000

/* What the three have in common. */
struct __attribute__((may_alias)) sequence {
    struct header header;
    size_t length;
    char elements[];
};

struct range {
    size_t start, count;
};

value expect(const char *who, value v, enum type type)
{
    static const char *const names[TYPE_COUNT] = {[VECTOR] = "vector",
                                                  [PORT] = "port",
                                                  [STRING] = "string",
                                                  [SYMBOL] = "symbol",
                                                  [BYTEVECTOR] = "bytevector"};
    if (!is(v, type))
        fail(v, "%s: not a %s:", who, names[type]);
    return v;
}

size_t expect_index(const char *who, value v, size_t bound)
{
    if (!is_fixnum(v) || (size_t)fixnum_of(v) >= bound)
        fail(v, "%s: not an exact integer from 0 and below %zu:", who, bound);
    return (size_t)fixnum_of(v);
}

uint32_t expect_character(const char *who, value v)
{
    if (!is_character(v))
        fail(v, "%s: not a character:", who);
    return character_of(v);
}

static size_t element_bytes(enum type type)
{
    if (type == VECTOR)
        return sizeof(value);
    return type == BYTEVECTOR ? 1 : sizeof(uint32_t);
}

static size_t length_of(value sequence)
{
    return AS(sequence, sequence)->length;
}

static void *address_of(enum type type, value sequence, size_t index)
{
    return AS(sequence, sequence)->elements + index * element_bytes(type);
}

value make_sequence(enum type type, size_t length)
{
    struct sequence *fresh = allocate(type, sizeof *fresh + length * element_bytes(type));
    fresh->length = length;
    return (value)fresh;
}

static value get(enum type type, value sequence, size_t index)
{
    if (type == VECTOR)
        return AS(vector, sequence)->items[index];
    if (type == STRING)
        return character(AS(string, sequence)->characters[index]);
    return fixnum(AS(bytevector, sequence)->bytes[index]);
}

/* Has no barrier: a vector must be new. */
static void put(const char *who, enum type type, value sequence, size_t index, value element)
{
    if (type == VECTOR)
        AS(vector, sequence)->items[index] = element;
    else if (type == STRING)
        AS(string, sequence)->characters[index] = expect_character(who, element);
    else
        AS(bytevector, sequence)->bytes[index] = (uint8_t)expect_index(who, element, 256);
}

static value from_list(const char *who, enum type type, value list)
{
    intptr_t length = list_length(list);
    if (length < 0)
        fail(list, "%s: not a list:", who);
    value fresh = make_sequence(type, (size_t)length);
    for (size_t i = 0; list != NIL; list = cdr(list))
        put(who, type, fresh, i++, car(list));
    return fresh;
}

value list_to_sequence(enum type type, value list)
{
    return from_list("read", type, list);
}

value vector_to_list(value vector)
{
    return list_of(AS(vector, vector)->items, length_of(vector));
}

bool holds_nul(value text)
{
    for (size_t i = 0; i < AS(string, text)->length; i++)
        if (AS(string, text)->characters[i] == 0)
            return true;
    return false;
}

bool is_same_text(value a, value b)
{
    return length_of(a) == length_of(b) &&
           !memcmp(AS(string, a)->characters, AS(string, b)->characters,
                   length_of(a) * sizeof(uint32_t));
}

/* Reads the optional start and end of a part of `sequence`. */
static struct range range_of(const char *who, value sequence, const value *bounds, size_t count)
{
    size_t length = length_of(sequence);
    size_t end = count > 1 ? expect_index(who, bounds[1], length + 1) : length;
    size_t start = count > 0 ? expect_index(who, bounds[0], end + 1) : 0;
    return (struct range){start, end - start};
}

/* Each of these becomes a builtin for each type. */
#define GENERIC(name)                                                                              \
    static inline value name(const char *who, enum type type, const value *arguments,              \
                             size_t count __attribute__((unused)))

GENERIC(make)
{
    size_t length = expect_index(who, arguments[0], MAX_LENGTH);
    value fresh = make_sequence(type, length);
    value blank = type == STRING ? character(' ') : fixnum(0);
    value element = count > 1 ? arguments[1] : blank;
    for (size_t i = 0; i < length; i++)
        put(who, type, fresh, i, element);
    return fresh;
}

GENERIC(of_arguments)
{
    value fresh = make_sequence(type, count);
    for (size_t i = 0; i < count; i++)
        put(who, type, fresh, i, arguments[i]);
    return fresh;
}

GENERIC(of_list)
{
    return from_list(who, type, arguments[0]);
}

GENERIC(to_list)
{
    struct range part = range_of(who, expect(who, arguments[0], type), arguments + 1, count - 1);
    value list = NIL;
    while (part.count > 0)
        list = cons(get(type, arguments[0], part.start + --part.count), list);
    return list;
}

GENERIC(size)
{
    return fixnum((intptr_t)length_of(expect(who, arguments[0], type)));
}

GENERIC(ref)
{
    value sequence = expect(who, arguments[0], type);
    return get(type, sequence, expect_index(who, arguments[1], length_of(sequence)));
}

/* Not for vectors, which the VM sets. */
GENERIC(set)
{
    value sequence = expect(who, arguments[0], type);
    put(who, type, sequence, expect_index(who, arguments[1], length_of(sequence)), arguments[2]);
    return UNSPECIFIED;
}

GENERIC(fill)
{
    value sequence = expect(who, arguments[0], type);
    struct range part = range_of(who, sequence, arguments + 2, count - 2);
    if (type == VECTOR)
        store_fill((void *)sequence, address_of(type, sequence, part.start), arguments[1],
                   part.count);
    else
        for (size_t i = 0; i < part.count; i++)
            put(who, type, sequence, part.start + i, arguments[1]);
    return UNSPECIFIED;
}

GENERIC(copy)
{
    struct range part = range_of(who, expect(who, arguments[0], type), arguments + 1, count - 1);
    value fresh = make_sequence(type, part.count);
    memcpy(address_of(type, fresh, 0), address_of(type, arguments[0], part.start),
           part.count * element_bytes(type));
    return fresh;
}

GENERIC(copy_into)
{
    value to = expect(who, arguments[0], type), from = expect(who, arguments[2], type);
    struct range part = range_of(who, from, arguments + 3, count - 3);
    size_t at = expect_index(who, arguments[1], length_of(to) + 1);
    if (part.count > length_of(to) - at)
        fail(ABSENT, "%s: no room for %zu elements at %zu", who, part.count, at);
    void *target = address_of(type, to, at), *source = address_of(type, from, part.start);
    if (type == VECTOR)
        store_copy((void *)to, target, source, part.count);
    else
        memmove(target, source, part.count * element_bytes(type));
    return UNSPECIFIED;
}

GENERIC(append)
{
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        length += length_of(expect(who, arguments[i], type));
    value fresh = make_sequence(type, length);
    for (size_t i = 0, at = 0; i < count; at += length_of(arguments[i++]))
        memcpy(address_of(type, fresh, at), address_of(type, arguments[i], 0),
               length_of(arguments[i]) * element_bytes(type));
    return fresh;
}

#define GENERIC_BUILTINS(X)                                                                        \
    X("make-vector", make, VECTOR, 1, 2)                                                           \
    X("make-string", make, STRING, 1, 2)                                                           \
    X("make-bytevector", make, BYTEVECTOR, 1, 2)                                                   \
    X("vector", of_arguments, VECTOR, 0, MANY)                                                     \
    X("string", of_arguments, STRING, 0, MANY)                                                     \
    X("bytevector", of_arguments, BYTEVECTOR, 0, MANY)                                             \
    X("list->vector", of_list, VECTOR, 1, 1)                                                       \
    X("list->string", of_list, STRING, 1, 1)                                                       \
    X("vector->list", to_list, VECTOR, 1, 3)                                                       \
    X("string->list", to_list, STRING, 1, 3)                                                       \
    X("%bytevector->list", to_list, BYTEVECTOR, 1, 3)                                              \
    X("string-length", size, STRING, 1, 1)                                                         \
    X("bytevector-length", size, BYTEVECTOR, 1, 1)                                                 \
    X("string-ref", ref, STRING, 2, 2)                                                             \
    X("bytevector-u8-ref", ref, BYTEVECTOR, 2, 2)                                                  \
    X("string-set!", set, STRING, 3, 3)                                                            \
    X("bytevector-u8-set!", set, BYTEVECTOR, 3, 3)                                                 \
    X("vector-fill!", fill, VECTOR, 2, 4)                                                          \
    X("string-fill!", fill, STRING, 2, 4)                                                          \
    X("vector-copy", copy, VECTOR, 1, 3)                                                           \
    X("string-copy", copy, STRING, 1, 3)                                                           \
    X("bytevector-copy", copy, BYTEVECTOR, 1, 3)                                                   \
    X("vector-copy!", copy_into, VECTOR, 3, 5)                                                     \
    X("string-copy!", copy_into, STRING, 3, 5)                                                     \
    X("bytevector-copy!", copy_into, BYTEVECTOR, 3, 5)                                             \
    X("vector-append", append, VECTOR, 0, MANY)                                                    \
    X("string-append", append, STRING, 0, MANY)                                                    \
    X("bytevector-append", append, BYTEVECTOR, 0, MANY)

#define DEFINE_GENERIC(name, generic, type, min_count, max_count)                                  \
    BUILTIN(generic##_##type)                                                                      \
    {                                                                                              \
        return generic(name, type, arguments, count);                                              \
    }
GENERIC_BUILTINS(DEFINE_GENERIC)

BUILTIN(substring)
{
    return copy("substring", STRING, arguments, count);
}

/* Negative, zero or positive, as the first string sorts before, with or after the second. */
BUILTIN(compare_strings)
{
    const struct string *a = AS(string, expect("string comparison", arguments[0], STRING));
    const struct string *b = AS(string, expect("string comparison", arguments[1], STRING));
    for (size_t i = 0; i < a->length && i < b->length; i++)
        if (a->characters[i] != b->characters[i])
            return fixnum((intptr_t)a->characters[i] - b->characters[i]);
    return fixnum((intptr_t)a->length - (intptr_t)b->length);
}

BUILTIN(integer_to_character)
{
    return character((uint32_t)expect_index("integer->char", arguments[0], CODE_POINTS));
}

/* Builtins of one argument, `x`. */
#define UNARY_BUILTINS(X)                                                                          \
    X("string?", is_string, boolean(is(x, STRING)))                                                \
    X("bytevector?", is_bytevector, boolean(is(x, BYTEVECTOR)))                                    \
    X("char?", is_char, boolean(is_character(x)))                                                  \
    X("char->integer", code_point, fixnum(CODE_POINT))                                             \
    X("char-upcase", upcase, character(towupper(CODE_POINT)))                                      \
    X("char-downcase", downcase, character(towlower(CODE_POINT)))                                  \
    X("char-alphabetic?", is_alphabetic, boolean(iswalpha(CODE_POINT)))                            \
    X("char-numeric?", is_numeric, boolean(iswdigit(CODE_POINT)))                                  \
    X("char-whitespace?", is_whitespace, boolean(iswspace(CODE_POINT)))                            \
    X("char-upper-case?", is_upper_case, boolean(iswupper(CODE_POINT)))                            \
    X("char-lower-case?", is_lower_case, boolean(iswlower(CODE_POINT)))

#define CODE_POINT expect_character(who, x)
#define DEFINE_UNARY(name, function, result)                                                       \
    BUILTIN(function)                                                                              \
    {                                                                                              \
        const char *who __attribute__((unused)) = name;                                            \
        value x = arguments[0];                                                                    \
        return result;                                                                             \
    }
UNARY_BUILTINS(DEFINE_UNARY)

#define LIST_GENERIC(name, generic, type, min_count, max_count)                                    \
    {name, generic##_##type, min_count, max_count},
#define LIST_UNARY(name, function, result) {name, function, 1, 1},

const struct builtin sequence_builtins[] = {
    {"substring", substring, 2, 3},
    {"%compare-strings", compare_strings, 2, 2},
    {"integer->char", integer_to_character, 1, 1},
    GENERIC_BUILTINS(LIST_GENERIC) UNARY_BUILTINS(LIST_UNARY){0},
};
