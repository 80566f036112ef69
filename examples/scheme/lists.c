/* Pairs, records and identity: the procedures on them that are worth having in C. */
#include "runtime.h"

#include <string.h>

intptr_t list_length(value list)
{
    intptr_t length = 0;
    for (value slow = list; is_pair(list); length++) {
        list = cdr(list);
        if (length & 1)
            slow = cdr(slow);
        if (list == slow)
            return -1;
    }
    return list == NIL ? length : -1;
}

value list_of(const value *items, size_t count)
{
    value list = NIL;
    while (count > 0)
        list = cons(items[--count], list);
    return list;
}

value reverse_onto(value list, value tail)
{
    for (; is_pair(list); list = cdr(list))
        tail = cons(car(list), tail);
    return tail;
}

value assq(value key, value alist)
{
    for (; is_pair(alist) && is_pair(car(alist)); alist = cdr(alist))
        if (car(car(alist)) == key)
            return car(alist);
    if (alist != NIL)
        fail(alist, "assq: not a list of pairs:");
    return FALSE;
}

bool is_eqv(value a, value b)
{
    if (!is(a, FLONUM) || !is(b, FLONUM))
        return a == b;
    uint64_t a_bits, b_bits;
    memcpy(&a_bits, &AS(flonum, a)->number, sizeof a_bits);
    memcpy(&b_bits, &AS(flonum, b)->number, sizeof b_bits);
    return a_bits == b_bits;
}

static intptr_t expect_list(const char *who, value list)
{
    intptr_t length = list_length(list);
    if (length < 0)
        fail(list, "%s: not a list:", who);
    return length;
}

static value append_two(value list, value tail)
{
    if (expect_list("append", list) == 0)
        return tail;
    value first = cons(car(list), tail);
    struct pair *last = pair_of(first);
    for (list = cdr(list); list != NIL; list = cdr(list)) {
        value next = cons(car(list), tail);
        store(last, &last->cdr, next);
        last = pair_of(next);
    }
    return first;
}

BUILTIN(builtin_append)
{
    value result = count > 0 ? arguments[--count] : NIL;
    while (count > 0)
        result = append_two(arguments[--count], result);
    return result;
}

BUILTIN(builtin_list)
{
    return list_of(arguments, count);
}

BUILTIN(builtin_is_list)
{
    return boolean(list_length(arguments[0]) >= 0);
}

BUILTIN(builtin_length)
{
    return fixnum(expect_list("length", arguments[0]));
}

BUILTIN(builtin_reverse)
{
    expect_list("reverse", arguments[0]);
    return reverse_onto(arguments[0], NIL);
}

BUILTIN(builtin_assq)
{
    return assq(arguments[0], arguments[1]);
}

BUILTIN(builtin_record)
{
    struct record *record = allocate(RECORD, sizeof *record + count * sizeof(value));
    for (size_t i = 0; i < count; i++)
        record->slots[i] = arguments[i];
    return (value)record;
}

BUILTIN(builtin_is_record)
{
    return boolean(is(arguments[0], RECORD));
}

BUILTIN(builtin_is_procedure)
{
    return boolean(is(arguments[0], CLOSURE) || is(arguments[0], PRIMITIVE));
}

/* Of a pair or a vector. */
BUILTIN(builtin_identity_hash)
{
    value object = is_pair(arguments[0]) ? arguments[0] : expect("hash", arguments[0], VECTOR);
    return fixnum((intptr_t)(identity_hash(object) & FIXNUM_MAX));
}

const struct builtin list_builtins[] = {
    {"append", builtin_append, 0, MANY},
    {"list", builtin_list, 0, MANY},
    {"list?", builtin_is_list, 1, 1},
    {"length", builtin_length, 1, 1},
    {"reverse", builtin_reverse, 1, 1},
    {"assq", builtin_assq, 2, 2},
    {"%record", builtin_record, 1, MANY},
    {"%record?", builtin_is_record, 1, 1},
    {"procedure?", builtin_is_procedure, 1, 1},
    {"%identity-hash", builtin_identity_hash, 1, 1},
    {0},
};
