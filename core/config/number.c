/* A number is read as decimal digits and a power of ten, and only then scaled by its unit. */
#include "config/number.h"

#include "base/fail.h"
#include "config/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_EXPONENT = 9999 };

struct decimal {
    bool negative;
    bool has_point;
    uint64_t digits;
    long exponent;
    const char *unit;
};

struct unit {
    lxr_option_type type;
    uint64_t scale;
    const char *name;
    const char *other_names;
};

/* Rising within each type. */
static const struct unit units[] = {
    {LXR_OPTION_BYTES, 1, "B", "byte, bytes"},
    {LXR_OPTION_BYTES, 1ULL << 10, "K", "KB, KiB, Ki"},
    {LXR_OPTION_BYTES, 1ULL << 20, "M", "MB, MiB, Mi"},
    {LXR_OPTION_BYTES, 1ULL << 30, "G", "GB, GiB, Gi"},
    {LXR_OPTION_BYTES, 1ULL << 40, "T", "TB, TiB, Ti"},
    {LXR_OPTION_TIME, 1, "ns", "nsec"},
    {LXR_OPTION_TIME, 1000, "us", "usec, \u00B5s, \u03BCs"},
    {LXR_OPTION_TIME, 1000000, "ms", "msec"},
    {LXR_OPTION_TIME, 1000000000, "s", "sec"},
    {LXR_OPTION_TIME, 60000000000, "min", NULL},
    {LXR_OPTION_TIME, 3600000000000, "h", NULL},
};

static bool fail_form(lxr_option_type type, const char *text, lxr_error *error)
{
    static const char *const forms[] = {
        [LXR_OPTION_COUNT] = "a whole number; write digits alone, as in 1000",
        [LXR_OPTION_BYTES] = "a size; write bytes, or a number and K, M, G or T, as in 64M",
        [LXR_OPTION_TIME] = "a time; write a number and ns, us, ms, s, min or h, as in 2ms",
        [LXR_OPTION_FRACTION] = "a fraction; write it as 5% or 0.05",
        [LXR_OPTION_NUMBER] = "a number; write it as 1.5",
    };
    return fail(error, "\"%.60s\" is not %s", text, forms[type]);
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Digits beyond 64 bits count only for their magnitude. */
static const char *read_digits(const char *at, struct decimal *number)
{
    bool full = false;
    for (; is_digit(*at) || (*at == '.' && !number->has_point); at++) {
        if (*at == '.') {
            number->has_point = true;
            continue;
        }
        unsigned digit = (unsigned)(*at - '0');
        full = full || number->digits > (UINT64_MAX - digit) / 10;
        if (!full)
            number->digits = number->digits * 10 + digit;
        number->exponent += (long)full - number->has_point;
        if (full && !number->has_point && number->digits == UINT64_MAX / 10)
            number->digits++; /* so that 2^64 does not round down into range */
    }
    return at;
}

static const char *read_exponent(const char *at, struct decimal *number)
{
    if (lower_ascii(*at) != 'e')
        return at;
    const char *digit = at + 1 + (at[1] == '-' || at[1] == '+');
    if (!is_digit(*digit))
        return at;
    long exponent = 0;
    for (; is_digit(*digit); digit++)
        if (exponent <= MAX_EXPONENT)
            exponent = exponent * 10 + (*digit - '0');
    number->exponent += at[1] == '-' ? -exponent : exponent;
    return digit;
}

static bool read_decimal(lxr_option_type type, const char *text, struct decimal *number,
                         lxr_error *error)
{
    *number = (struct decimal){.negative = *text == '-', .unit = ""};
    const char *at = text + (*text == '-' || *text == '+');
    if (!is_digit(at[*at == '.']))
        return fail_form(type, text, error);
    at = read_digits(at, number);
    if (*at == ',' && is_digit(at[1]))
        return fail(error,
                    "the comma in \"%.60s\" is ambiguous; write decimals with a point, as in 1.5, "
                    "and thousands with no separator",
                    text);
    number->unit = skip_blanks(read_exponent(at, number));
    return true;
}

/* 0 if `type` has no such unit. Only a time needs one, and not for zero. */
static uint64_t unit_scale(lxr_option_type type, const struct decimal *number)
{
    if (!*number->unit)
        return type != LXR_OPTION_TIME || number->digits == 0;
    for (const struct unit *unit = units; unit < units + sizeof units / sizeof *units; unit++)
        if (unit->type == type &&
            (same_name(unit->name, number->unit) ||
             list_position(unit->other_names, list_word_of(number->unit)) >= 0))
            return unit->scale;
    return 0;
}

bool number_read_whole(lxr_option_type type, const char *text, uint64_t *whole, lxr_error *error)
{
    struct decimal number;
    if (!read_decimal(type, text, &number, error))
        return false;
    uint64_t scale = unit_scale(type, &number);
    /* Without a unit, "1.000" may be a thousand. */
    if (scale == 0 || (scale == 1 && number.exponent < 0))
        return fail_form(type, text, error);
    if (number.negative)
        return fail(error, "\"%.60s\" is negative; remove the sign", text);
    unsigned __int128 value = (unsigned __int128)number.digits * scale;
    for (; number.exponent < 0 && value > 0; number.exponent++)
        value /= 10;
    for (; number.exponent > 0 && value > 0 && value <= UINT64_MAX; number.exponent--)
        value *= 10;
    if (value > UINT64_MAX)
        return fail(error, "\"%.60s\" does not fit in 64 bits; write a smaller value", text);
    if (value == 0 && number.digits != 0)
        return fail(error, "\"%.60s\" rounds to nothing; write 0 or a larger value", text);
    *whole = (uint64_t)value;
    return true;
}

bool number_read_real(lxr_option_type type, const char *text, double *real, lxr_error *error)
{
    struct decimal number;
    if (!read_decimal(type, text, &number, error))
        return false;
    bool percent = type == LXR_OPTION_FRACTION && strcmp(number.unit, "%") == 0;
    if (*number.unit && !percent)
        return fail_form(type, text, error);
    /* With no decimal point in it, strtod reads this alike in every locale. */
    char plain[64];
    (void)snprintf(plain, sizeof plain, "%s%" PRIu64 "e%ld",
                   number.negative && number.digits ? "-" : "", number.digits,
                   number.exponent - (percent ? 2 : 0));
    *real = strtod(plain, NULL);
    if (!isfinite(*real))
        return fail(error, "\"%.60s\" is too large; write a smaller value", text);
    if (type == LXR_OPTION_FRACTION && !percent && *real > 1)
        return fail(error, "\"%.60s\" is ambiguous as a fraction; did you mean \"%.60s%%\"?", text,
                    text);
    return true;
}

const char *number_unit(lxr_option_type type, uint64_t *whole)
{
    for (size_t i = sizeof units / sizeof *units; *whole != 0 && i-- > 0;) {
        if (units[i].type == type && *whole % units[i].scale == 0) {
            *whole /= units[i].scale;
            return units[i].name;
        }
    }
    return "";
}
