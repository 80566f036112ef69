/* The interpreter's loop. */
#ifndef __clang__
/* These passes merge the jumps from one instruction to the next, which then predict badly. */
#pragma GCC optimize("no-gcse", "no-crossjumping")
#endif

#include "vm.h"

/* The bottom frame's caller, which takes the result in PROCEDURE_SLOT. */
static const struct instruction bottom[] = {{.opcode = OP_CALL, .a = PROCEDURE_SLOT},
                                            {.opcode = OP_UNDERFLOW}};

static _Noreturn void fail_unbound(int32_t global)
{
    fail(vm.table[global + 1], "unbound variable:");
}

static _Noreturn void fail_count(value name, size_t count)
{
    fail(name, "wrong number of arguments (%zu) for", count);
}

static inline value global(const value *table, int32_t index)
{
    if (RARELY(table[index] == ABSENT))
        fail_unbound(index);
    return table[index];
}

static inline struct pair *expect_pair(const char *who, value v)
{
    if (RARELY(!is_pair(v)))
        fail(v, "%s: not a pair:", who);
    return pair_of(v);
}

static inline value vector_length(value vector)
{
    if (RARELY(!is(vector, VECTOR)))
        expect("vector-length", vector, VECTOR);
    return fixnum((intptr_t)AS(vector, vector)->length);
}

static inline value *vector_item(const char *who, value vector, value index)
{
    size_t i = (size_t)fixnum_of(index);
    if (RARELY(!is(vector, VECTOR) || !is_fixnum(index) || i >= AS(vector, vector)->length))
        i = expect_index(who, index, AS(vector, expect(who, vector, VECTOR))->length);
    return &AS(vector, vector)->items[i];
}

static inline value call_primitive(value *frame, size_t count)
{
    if (RARELY(!is(frame[PROCEDURE_SLOT], PRIMITIVE)))
        fail(frame[PROCEDURE_SLOT], "not a procedure:");
    const struct builtin *builtin = AS(primitive, frame[PROCEDURE_SLOT])->builtin;
    vm.top = frame + FIRST_ARGUMENT_SLOT + count;
    if (RARELY(count < builtin->min_count || count > builtin->max_count))
        fail_count(symbol(builtin->name), count);
    return builtin->function(frame + FIRST_ARGUMENT_SLOT, count);
}

/* The unusual ways into a closure: with too little stack, or with a list of the remaining
 * arguments. Returns where the frame is now. */
static value *prepare_frame(value *frame, size_t count, const struct code *code)
{
    if (count < code->required_count || (count > code->required_count && !code->has_rest))
        fail_count(vm.table[code->name], count);
    if (frame + code->frame_words > vm.limit) {
        stack_spill(frame, FIRST_ARGUMENT_SLOT + count);
        stack_reserve(code->frame_words);
        frame = vm.base;
    }
    if (code->has_rest) {
        value *rest = frame + FIRST_ARGUMENT_SLOT + code->required_count;
        vm.top = frame + FIRST_ARGUMENT_SLOT + count;
        *rest = list_of(rest, count - code->required_count);
    }
    return frame;
}

/* Makes `frame` one for applying `procedure` to `list`, and returns where it is now. */
static value *spread(value *frame, value procedure, value list, size_t count)
{
    if (count + FIRST_ARGUMENT_SLOT > (size_t)(vm.limit - frame)) {
        stack_spill(frame, PROCEDURE_SLOT);
        stack_reserve(FIRST_ARGUMENT_SLOT + count);
        frame = vm.base;
    }
    frame[PROCEDURE_SLOT] = procedure;
    for (value *slot = frame + FIRST_ARGUMENT_SLOT; list != NIL; list = cdr(list))
        *slot++ = car(list);
    return frame;
}

static inline value make_closure(const value *frame, const struct instruction *pc)
{
    size_t count = pc->b;
    struct closure *closure = allocate(CLOSURE, sizeof *closure + count * sizeof(value));
    closure->code = AS(closure, vm.table[pc->c])->code;
    for (size_t i = 0; i < count; i++) {
        pc++;
        closure->captured[i] = pc->opcode == OP_MOVE
                                   ? frame[pc->b]
                                   : AS(closure, frame[PROCEDURE_SLOT])->captured[pc->c];
    }
    return (value)closure;
}

/* Fixnums are added and multiplied with their tags on. Each returns false if it cannot. */
static inline bool add_fixnums(value x, value y, value *sum)
{
    return is_fixnum(x & y) &&
           !__builtin_add_overflow((intptr_t)x, (intptr_t)y - 1, (intptr_t *)sum);
}

static inline bool subtract_fixnums(value x, value y, value *rest)
{
    return is_fixnum(x & y) &&
           !__builtin_sub_overflow((intptr_t)x, (intptr_t)y - 1, (intptr_t *)rest);
}

static inline bool multiply_fixnums(value x, value y, value *product)
{
    intptr_t doubled;
    if (!is_fixnum(x & y) || __builtin_mul_overflow(fixnum_of(x), (intptr_t)y - 1, &doubled))
        return false;
    *product = (value)doubled | 1;
    return true;
}

/* An operation's body sees its operands b and c as `x` and `y`, and ends in one of these. */
#define GO(distance)                                                                               \
    do {                                                                                           \
        pc += (distance);                                                                          \
        goto *handlers[pc->opcode];                                                                \
    } while (0)
#define YIELD(result)                                                                              \
    do {                                                                                           \
        x = (result);                                                                              \
        frame[pc->a] = x;                                                                          \
        GO(1);                                                                                     \
    } while (0)
#define BRANCH(condition)                                                                          \
    do {                                                                                           \
        if ((condition) == pc->a)                                                                  \
            GO(pc->d);                                                                             \
        GO(1);                                                                                     \
    } while (0)

#define MAY_ALLOCATE() (vm.top = frame + pc->top)
#define REAL(v) (AS(flonum, v)->number)

#define UNARY(name, ...)                                                                           \
    do_##name : do_##name##_WITH_CONSTANT : x = frame[pc->b];                                      \
    __VA_ARGS__
#define BINARY(name, ...)                                                                          \
    do_##name : x = frame[pc->b], y = frame[pc->c];                                                \
    __VA_ARGS__;                                                                                   \
    do_##name##_WITH_CONSTANT : x = frame[pc->b], y = table[pc->c];                                \
    __VA_ARGS__
#define ARITHMETIC(name, infix, on_fixnums)                                                        \
    BINARY(name, {                                                                                 \
        value exact = 0;                                                                           \
        if (__builtin_expect(on_fixnums, true))                                                    \
            YIELD(exact);                                                                          \
        MAY_ALLOCATE();                                                                            \
        if (is(x, FLONUM) && is(y, FLONUM))                                                        \
            YIELD(flonum(REAL(x) infix REAL(y)));                                                  \
        YIELD(arithmetic(name, x, y));                                                             \
    })
#define INTEGER_DIVISION(name, infix)                                                              \
    BINARY(name, {                                                                                 \
        if (is_fixnum(x & y) && fixnum_of(y) > 0)                                                  \
            YIELD(fixnum(fixnum_of(x) infix fixnum_of(y)));                                        \
        MAY_ALLOCATE();                                                                            \
        YIELD(arithmetic(name, x, y));                                                             \
    })
#define COMPARISON(name, who, infix)                                                               \
    BINARY(name, {                                                                                 \
        if (__builtin_expect(is_fixnum(x & y), true))                                              \
            BRANCH((intptr_t)x infix(intptr_t) y);                                                 \
        if (is(x, FLONUM) && is(y, FLONUM))                                                        \
            BRANCH(REAL(x) infix REAL(y));                                                         \
        BRANCH(difference(who, x, y) infix(0));                                                    \
    })
#define STORE(object, slot, v)                                                                     \
    do {                                                                                           \
        store((void *)(object), (slot), (v));                                                      \
        YIELD(UNSPECIFIED);                                                                        \
    } while (0)

/* Each kind of call has its own copy of these, so that its jump is predicted apart. */
#define ENTER()                                                                                    \
    do {                                                                                           \
        frame[PROCEDURE_SLOT] = x;                                                                 \
        if (!is(x, CLOSURE)) {                                                                     \
            x = call_primitive(frame, count);                                                      \
            LEAVE();                                                                               \
        }                                                                                          \
        const struct code *code = AS(closure, x)->code;                                            \
        if (RARELY(count != code->required_count || code->has_rest ||                              \
                   frame + code->frame_words > vm.limit))                                          \
            frame = prepare_frame(frame, count, code);                                             \
        pc = code->instructions;                                                                   \
        GO(0);                                                                                     \
    } while (0)
#define LEAVE()                                                                                    \
    do {                                                                                           \
        pc = AS(instruction, frame[CALLER_SLOT]);                                                  \
        frame -= pc->b;                                                                            \
        YIELD(x);                                                                                  \
    } while (0)
#define CALL(procedure)                                                                            \
    do {                                                                                           \
        x = (procedure);                                                                           \
        count = (size_t)pc->c;                                                                     \
        frame += pc->b;                                                                            \
        frame[CALLER_SLOT] = (value)pc;                                                            \
        ENTER();                                                                                   \
    } while (0)
#define TAIL_CALL(procedure)                                                                       \
    do {                                                                                           \
        x = (procedure);                                                                           \
        count = (size_t)pc->c;                                                                     \
        for (size_t i = FIRST_ARGUMENT_SLOT; i < FIRST_ARGUMENT_SLOT + count; i++)                 \
            frame[i] = frame[pc->b + i];                                                           \
        ENTER();                                                                                   \
    } while (0)

/* One function, so that the machine's registers can be the processor's. */
/* NOLINTNEXTLINE(readability-function-*) */
value run(value procedure, value arguments)
{
#define CORE_HANDLER(name) &&do_##name,
#define INLINE_HANDLERS(name, ...) &&do_##name, &&do_##name##_WITH_CONSTANT,
    static const void *const handlers[] = {CORE_OPERATIONS(CORE_HANDLER)
                                               INLINE_OPERATIONS(INLINE_HANDLERS)};
    value *const table = vm.table;
    value *frame = vm.base;
    const struct instruction *pc;
    value x = procedure, y = arguments;
    size_t count;
    vm.segment = 0;
    frame[CALLER_SLOT] = (value)bottom;

    /* clang-format off */
apply:
    count = (size_t)list_length(y);
    if ((intptr_t)count < 0)
        fail(y, "apply: not a list:");
    frame = spread(frame, x, y, count);
    x = frame[PROCEDURE_SLOT];
    ENTER();

do_MOVE:             YIELD(frame[pc->b]);
do_CONSTANT:         YIELD(table[pc->c]);
do_GLOBAL:           YIELD(global(table, pc->c));
do_CAPTURED:         YIELD(AS(closure, frame[PROCEDURE_SLOT])->captured[pc->c]);
do_JUMP:             GO(pc->d);
do_TRUTH:            BRANCH(frame[pc->b] != FALSE);
do_CALL:             CALL(frame[pc->b + PROCEDURE_SLOT]);
do_CALL_GLOBAL:      CALL(global(table, pc->d));
do_TAIL_CALL:        TAIL_CALL(frame[pc->b + PROCEDURE_SLOT]);
do_TAIL_CALL_GLOBAL: TAIL_CALL(global(table, pc->d));

do_RETURN:
    x = frame[pc->b];
    LEAVE();
do_UNDERFLOW:
    x = frame[PROCEDURE_SLOT];
    if (!vm.segment)
        return x;
    pc = stack_refill();
    YIELD(x);
do_SET_GLOBAL:
    table[pc->c] = frame[pc->b];
    GO(1);
do_BOX:
    MAY_ALLOCATE();
    y = (value)allocate(BOX, sizeof(struct box));
    AS(box, y)->content = frame[pc->a];
    YIELD(y);
do_UNBOX:
    y = AS(box, frame[pc->b])->content;
    if (RARELY(y == ABSENT))
        fail(table[pc->c], "variable used before its definition:");
    YIELD(y);
do_SET_BOX:
    x = frame[pc->a];
    store((void *)x, &AS(box, x)->content, frame[pc->b]);
    GO(1);
do_CLOSURE:
    MAY_ALLOCATE();
    frame[pc->a] = make_closure(frame, pc);
    GO(1 + pc->b);
do_PATCH:
    x = frame[pc->a];
    store((void *)x, &AS(closure, x)->captured[pc->c], frame[pc->b]);
    GO(1);

    UNARY(CAR,           YIELD(expect_pair("car", x)->car));
    UNARY(CDR,           YIELD(expect_pair("cdr", x)->cdr));
    BINARY(CONS,         MAY_ALLOCATE(); YIELD(cons(x, y)));
    BINARY(SET_CAR,      STORE(pair_of(x), &expect_pair("set-car!", x)->car, y));
    BINARY(SET_CDR,      STORE(pair_of(x), &expect_pair("set-cdr!", x)->cdr, y));
    UNARY(VECTOR_LENGTH, YIELD(vector_length(x)));
    BINARY(VECTOR_REF,   YIELD(*vector_item("vector-ref", x, y)));
    BINARY(VECTOR_SET,   STORE(x, vector_item("vector-set!", x, y), frame[pc->d]));
    BINARY(SLOT_REF,     YIELD(AS(record, x)->slots[fixnum_of(y)]));
    BINARY(SLOT_SET,     STORE(x, &AS(record, x)->slots[fixnum_of(y)], frame[pc->d]));

    ARITHMETIC(ADD, +, add_fixnums(x, y, &exact));
    ARITHMETIC(SUBTRACT, -, subtract_fixnums(x, y, &exact));
    ARITHMETIC(MULTIPLY, *, multiply_fixnums(x, y, &exact));
    ARITHMETIC(DIVIDE, /, false);
    INTEGER_DIVISION(QUOTIENT, /);
    INTEGER_DIVISION(REMAINDER, %);

    UNARY(IS_PAIR,       BRANCH(is_pair(x)));
    UNARY(IS_SYMBOL,     BRANCH(is(x, SYMBOL)));
    UNARY(IS_VECTOR,     BRANCH(is(x, VECTOR)));
    UNARY(IS_FIXNUM,     BRANCH(is_fixnum(x)));
    BINARY(IS_INSTANCE,  BRANCH(is(x, RECORD) && AS(record, x)->slots[0] == y));
    BINARY(IS_EQ,        BRANCH(x == y));
    BINARY(IS_EQV,       BRANCH(x == y || (is(y, FLONUM) && is_eqv(x, y))));
    COMPARISON(EQUAL, "=", ==);
    COMPARISON(LESS, "<", <);
    COMPARISON(GREATER, ">", >);
    COMPARISON(AT_MOST, "<=", <=);
    COMPARISON(AT_LEAST, ">=", >=);

    BINARY(APPLY, goto apply);
    UNARY(CONTINUATION,
          stack_spill(frame, pc->top);
          frame = vm.base;
          YIELD(cons(vm.segment, fixnum((intptr_t)vm.segment_words))));
    BINARY(RESUME,
           vm.segment = car(x);
           vm.segment_words = (size_t)fixnum_of(cdr(x));
           frame = vm.base;
           x = y;
           LEAVE());
    /* clang-format on */
}
