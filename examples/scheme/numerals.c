/* Numbers as text. */
#include "runtime.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_RADIX = 36, MAX_DOUBLE_DIGITS = 17, NUMERAL_BYTES = 72 };

static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyz";

/* Returns the end of the integer that `text` starts with, or `text` if there is none. */
static const char *skip_integer(const char *text, int radix)
{
    const char *first = text + (*text == '+' || *text == '-'), *end = first;
    while (memchr(digits, tolower((unsigned char)*end), (size_t)radix))
        end++;
    return end == first ? text : end;
}

static value parse_decimal(const char *text)
{
    bool has_sign = *text == '+' || *text == '-';
    if (has_sign && !strcasecmp(text + 1, "inf.0"))
        return flonum(*text == '-' ? -INFINITY : INFINITY);
    if (has_sign && !strcasecmp(text + 1, "nan.0"))
        return flonum(NAN);
    char *end;
    double number = strtod(text, &end);
    if (end == text || text + strspn(text, "0123456789+-.eE") < end)
        return FALSE;
    const char *imaginary = end + strspn(end, "0123456789+-.eE");
    if (!strcmp(imaginary, "i") && (imaginary == end ? has_sign : *end == '+' || *end == '-'))
        fail(ABSENT, "complex numbers are not supported: %s", text);
    return *end ? FALSE : flonum(number);
}

static value parse_unprefixed(const char *text, int radix)
{
    const char *end = skip_integer(text, radix);
    if (end > text && *end == '/' && isalnum((unsigned char)end[1]) &&
        !*skip_integer(end + 1, radix))
        fail(ABSENT, "rationals are not supported: %s", text);
    if (end == text || *end)
        return radix == 10 ? parse_decimal(text) : FALSE;
    errno = 0;
    long number = strtol(text, NULL, radix);
    if (errno || number < FIXNUM_MIN || number > FIXNUM_MAX)
        fail(ABSENT, "fixnum overflow in %s: bignums are not supported", text);
    return fixnum(number);
}

value parse_number(const char *text, int radix)
{
    static const char marks[] = "bodxei";
    static const int radixes[] = {2, 8, 10, 16};
    char exactness = 0;
    for (; text[0] == '#' && text[1]; text += 2) {
        const char *mark = strchr(marks, tolower((unsigned char)text[1]));
        if (!mark)
            return FALSE;
        if (*mark == 'e' || *mark == 'i')
            exactness = *mark;
        else
            radix = radixes[mark - marks];
    }
    value number = parse_unprefixed(text, radix);
    if (number == FALSE || !exactness)
        return number;
    return exactness == 'e' ? to_exact(number) : arithmetic(MULTIPLY, number, flonum(1));
}

static value format_fixnum(intptr_t number, int radix)
{
    char text[NUMERAL_BYTES] = {0}, *first = &text[NUMERAL_BYTES - 1];
    intptr_t rest = labs(number);
    do {
        *--first = digits[rest % radix];
        rest /= radix;
    } while (rest > 0);
    if (number < 0)
        *--first = '-';
    return string_from_utf8(first);
}

/* Uses the fewest digits that read back as the same number. */
static value format_flonum(double number)
{
    if (isnan(number))
        return string_from_utf8("+nan.0");
    if (isinf(number))
        return string_from_utf8(number < 0 ? "-inf.0" : "+inf.0");
    char text[NUMERAL_BYTES];
    int decimals = -1;
    do
        snprintf(text, sizeof text, "%.*e", ++decimals, number);
    while (decimals < MAX_DOUBLE_DIGITS - 1 && strtod(text, NULL) != number);
    char *mark = strchr(text, 'e');
    int exponent = (int)strtol(mark + 1, NULL, 10);
    if (exponent < -7 || exponent > 20)
        snprintf(mark, sizeof text - (size_t)(mark - text), "e%d", exponent);
    else
        snprintf(text, sizeof text, "%.*f", decimals > exponent ? decimals - exponent : 1, number);
    return string_from_utf8(text);
}

static int radix_of(const char *who, const value *arguments, size_t count)
{
    size_t radix = count > 1 ? expect_index(who, arguments[1], MAX_RADIX + 1) : 10;
    if (radix < 2)
        fail(arguments[1], "%s: not a radix:", who);
    return (int)radix;
}

BUILTIN(number_to_string)
{
    int radix = radix_of("number->string", arguments, count);
    if (is_fixnum(arguments[0]))
        return format_fixnum(fixnum_of(arguments[0]), radix);
    if (!is(arguments[0], FLONUM) || radix != 10)
        fail(arguments[0], "number->string: not a fixnum, or a flonum in radix 10:");
    return format_flonum(AS(flonum, arguments[0])->number);
}

BUILTIN(string_to_number)
{
    int radix = radix_of("string->number", arguments, count);
    value text = expect("string->number", arguments[0], STRING);
    return holds_nul(text) ? FALSE : parse_number(utf8_of(text), radix);
}

const struct builtin numeral_builtins[] = {
    {"number->string", number_to_string, 1, 2},
    {"string->number", string_to_number, 1, 2},
    {0},
};
