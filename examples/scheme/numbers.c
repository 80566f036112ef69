/* Arithmetic on fixnums and flonums. There are no bignums, so overflow is an error, and no
 * rationals, so an exact division that leaves a remainder gives a flonum. */
#include "runtime.h"

#include <math.h>

static const char *const names[] = {"+", "-", "*", "/", "quotient", "remainder"};

static double real_of(const char *who, value v)
{
    if (is_fixnum(v))
        return (double)fixnum_of(v);
    if (!is(v, FLONUM))
        fail(v, "%s: not a number:", who);
    return AS(flonum, v)->number;
}

static bool is_whole(double x)
{
    return isfinite(x) && x == floor(x);
}

static value exact_arithmetic(enum arithmetic operation, intptr_t a, intptr_t b)
{
    if (operation >= DIVIDE && b == 0)
        fail(ABSENT, "%s: division by zero", names[operation]);
    if (operation == DIVIDE && a % b != 0)
        return flonum((double)a / (double)b);
    intptr_t result = 0;
    bool overflows = false;
    if (operation == ADD)
        result = a + b;
    else if (operation == SUBTRACT)
        result = a - b;
    else if (operation == MULTIPLY)
        overflows = __builtin_mul_overflow(a, b, &result);
    else
        result = operation == REMAINDER ? a % b : a / b;
    if (overflows || result < FIXNUM_MIN || result > FIXNUM_MAX)
        fail(ABSENT, "fixnum overflow in (%s %ld %ld): bignums are not supported", names[operation],
             a, b);
    return fixnum(result);
}

value arithmetic(enum arithmetic operation, value a, value b)
{
    if (is_fixnum(a & b))
        return exact_arithmetic(operation, fixnum_of(a), fixnum_of(b));
    const char *who = names[operation];
    double x = real_of(who, a), y = real_of(who, b);
    switch (operation) {
    case ADD:
        return flonum(x + y);
    case SUBTRACT:
        return flonum(x - y);
    case MULTIPLY:
        return flonum(x * y);
    case DIVIDE:
        return flonum(x / y);
    default:
        if (!is_whole(x) || !is_whole(y))
            fail(is_whole(x) ? b : a, "%s: not an integer:", who);
        if (y == 0)
            fail(ABSENT, "%s: division by zero", who);
        return flonum(operation == REMAINDER ? fmod(x, y) : (x - fmod(x, y)) / y);
    }
}

double difference(const char *who, value a, value b)
{
    if (is_fixnum(a & b))
        return (double)(fixnum_of(a) - fixnum_of(b));
    double x = real_of(who, a), y = real_of(who, b);
    if (x != y)
        return x - y;
    /* A large fixnum may have been rounded on its way to a double. */
    if (is_fixnum(a))
        return (double)(fixnum_of(a) - (intptr_t)y);
    return is_fixnum(b) ? (double)((intptr_t)x - fixnum_of(b)) : 0;
}

/* With one argument, applies the operation to `unit` and that. */
static value fold(enum arithmetic operation, value unit, const value *arguments, size_t count)
{
    value result = count > 1 ? arguments[0] : unit;
    for (size_t i = count > 1; i < count; i++)
        result = arithmetic(operation, result, arguments[i]);
    return result;
}

BUILTIN(add)
{
    return fold(ADD, fixnum(0), arguments, count);
}

BUILTIN(subtract)
{
    if (count == 1 && is(arguments[0], FLONUM))
        return flonum(-AS(flonum, arguments[0])->number);
    return fold(SUBTRACT, fixnum(0), arguments, count);
}

BUILTIN(multiply)
{
    return fold(MULTIPLY, fixnum(1), arguments, count);
}

BUILTIN(divide)
{
    return fold(DIVIDE, fixnum(1), arguments, count);
}

#define COMPARISON(function, name, relation)                                                       \
    BUILTIN(function)                                                                              \
    {                                                                                              \
        bool holds = true;                                                                         \
        for (size_t i = 1; i < count; i++)                                                         \
            holds &= difference(name, arguments[i - 1], arguments[i]) relation(0);                 \
        return boolean(holds);                                                                     \
    }
COMPARISON(equal, "=", ==)
COMPARISON(less, "<", <)
COMPARISON(greater, ">", >)
COMPARISON(at_most, "<=", <=)
COMPARISON(at_least, ">=", >=)

#define ROUNDING(name, function)                                                                   \
    BUILTIN(builtin_##name)                                                                        \
    {                                                                                              \
        value x = arguments[0];                                                                    \
        return is_fixnum(x) ? x : flonum(function(real_of(#name, x)));                             \
    }
ROUNDING(floor, floor)
ROUNDING(ceiling, ceil)
ROUNDING(truncate, trunc)
ROUNDING(round, nearbyint)

static value real_result(const char *who, value argument, double result)
{
    if (isnan(result) && isfinite(real_of(who, argument)))
        fail(argument, "%s: complex numbers are not supported:", who);
    return flonum(result);
}

#define TRANSCENDENTAL(name)                                                                       \
    BUILTIN(builtin_##name)                                                                        \
    {                                                                                              \
        return real_result(#name, arguments[0], name(real_of(#name, arguments[0])));               \
    }
TRANSCENDENTAL(exp)
TRANSCENDENTAL(log)
TRANSCENDENTAL(sin)
TRANSCENDENTAL(cos)
TRANSCENDENTAL(tan)
TRANSCENDENTAL(asin)
TRANSCENDENTAL(acos)

BUILTIN(builtin_atan)
{
    double y = real_of("atan", arguments[0]);
    return flonum(count > 1 ? atan2(y, real_of("atan", arguments[1])) : atan(y));
}

BUILTIN(builtin_sqrt)
{
    value x = arguments[0];
    double root = sqrt(real_of("sqrt", x));
    if (is_fixnum(x) && is_whole(root) && (intptr_t)root * (intptr_t)root == fixnum_of(x))
        return fixnum((intptr_t)root);
    return real_result("sqrt", x, root);
}

BUILTIN(power)
{
    double exponent = real_of("expt", arguments[1]);
    double result = pow(real_of("expt", arguments[0]), exponent);
    return isnan(exponent) ? flonum(result) : real_result("expt", arguments[0], result);
}

value to_exact(value number)
{
    if (is_fixnum(number))
        return number;
    double x = real_of("exact", number);
    if (!is_whole(x))
        fail(number, "exact: rationals are not supported:");
    if (x < (double)FIXNUM_MIN || x >= -(double)FIXNUM_MIN)
        fail(number, "exact: fixnum overflow: bignums are not supported:");
    return fixnum((intptr_t)x);
}

BUILTIN(exact)
{
    return to_exact(arguments[0]);
}

BUILTIN(inexact)
{
    return is(arguments[0], FLONUM) ? arguments[0] : flonum(real_of("inexact", arguments[0]));
}

BUILTIN(is_number)
{
    return boolean(is_fixnum(arguments[0]) || is(arguments[0], FLONUM));
}

BUILTIN(is_integer)
{
    value x = arguments[0];
    return boolean(is_fixnum(x) || (is(x, FLONUM) && is_whole(AS(flonum, x)->number)));
}

const struct builtin number_builtins[] = {
    {"+", add, 0, MANY},
    {"-", subtract, 1, MANY},
    {"*", multiply, 0, MANY},
    {"/", divide, 1, MANY},
    {"=", equal, 1, MANY},
    {"<", less, 1, MANY},
    {">", greater, 1, MANY},
    {"<=", at_most, 1, MANY},
    {">=", at_least, 1, MANY},
    {"floor", builtin_floor, 1, 1},
    {"ceiling", builtin_ceiling, 1, 1},
    {"truncate", builtin_truncate, 1, 1},
    {"round", builtin_round, 1, 1},
    {"exp", builtin_exp, 1, 1},
    {"%log", builtin_log, 1, 1},
    {"sin", builtin_sin, 1, 1},
    {"cos", builtin_cos, 1, 1},
    {"tan", builtin_tan, 1, 1},
    {"asin", builtin_asin, 1, 1},
    {"acos", builtin_acos, 1, 1},
    {"atan", builtin_atan, 1, 2},
    {"sqrt", builtin_sqrt, 1, 1},
    {"%power", power, 2, 2},
    {"exact", exact, 1, 1},
    {"inexact", inexact, 1, 1},
    {"number?", is_number, 1, 1},
    {"integer?", is_integer, 1, 1},
    {0},
};
