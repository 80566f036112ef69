/* Reads amounts with the parser of configuration files. */
#include "amount.h"

#include "base/fail.h"
#include "config/number.h"

#include <stdio.h>
#include <string.h>

bool duration_read(const char *flag, const char *text, bool in_seconds, uint64_t *time_ns,
                   lxr_error *error)
{
    char with_unit[64];
    if (in_seconds && *text && !text[strspn(text, "0123456789.")] &&
        (size_t)snprintf(with_unit, sizeof with_unit, "%ss", text) < sizeof with_unit)
        text = with_unit;
    lxr_error cause;
    return number_read_whole(LXR_OPTION_TIME, text, time_ns, &cause) ||
           fail(error, "%s: %.400s", flag, cause.message);
}

bool amount_read(const char *flag, lxr_option_type type, const char *text, uint64_t *amount,
                 lxr_error *error)
{
    lxr_error cause;
    if (!number_read_whole(type, text, amount, &cause))
        return fail(error, "%s: %.400s", flag, cause.message);
    return *amount || fail(error, "%s must be more than 0", flag);
}
