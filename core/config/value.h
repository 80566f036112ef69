/* The typed value of one option. */
#ifndef LXR_CONFIG_VALUE_H
#define LXR_CONFIG_VALUE_H

#include "config/script.h"

#include <lxr/plugin.h>

/* Types that only the keys of [heap] and [collector] have. */
#define OPTION_MEMORY ((lxr_option_type)14) /* a size, or a share of the machine's memory */
#define OPTION_SWITCH ((lxr_option_type)15) /* enum switch_value: auto, yes or no */

/* The option's type selects a member; the others stay zero. */
struct option_value {
    uint64_t whole; /* counts, bytes, times, booleans and choices */
    double real;    /* also a share of the memory, beside the bytes that it came to */
    const char *text;
};

/* The size, and the alignment, of the member that receives a value; 0 for an unknown type. */
size_t option_value_bytes(lxr_option_type type);

/* Reads the value of `statement`, and checks it against the option's range. An option whose
 * default is "auto" takes that word for zero. */
bool option_value_read(struct pool *pool, const lxr_option *option,
                       const struct statement *statement, struct option_value *value,
                       lxr_error *error);

bool option_value_default(struct pool *pool, const lxr_option *option, struct option_value *value,
                          lxr_error *error);

bool option_takes_auto(const lxr_option *option);

void option_value_store(const lxr_option *option, struct option_value value, void *state);

bool option_values_equal(struct option_value a, struct option_value b);

/* The value of `statement` without a comment that touches it, as in "64M;why", or NULL. Where
 * the mark could also be part of the value, as in "a;b" for a list, it is an error. */
const char *statement_text(struct pool *pool, const struct statement *statement, bool is_list,
                           lxr_error *error);

#endif
