/* Times, sizes and counts on the command line. */
#ifndef LXR_TOOLS_AMOUNT_H
#define LXR_TOOLS_AMOUNT_H

#include <lxr/plugin.h>

/* Reads a time as a configuration has it, such as "5ms", or with `in_seconds` also a plain number
 * of seconds. The message of a failure starts with `flag`. */
bool duration_read(const char *flag, const char *text, bool in_seconds, uint64_t *time_ns,
                   lxr_error *error);

/* The same for any whole type. It refuses 0. */
bool amount_read(const char *flag, lxr_option_type type, const char *text, uint64_t *amount,
                 lxr_error *error);

#endif
