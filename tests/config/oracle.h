/* What must hold for any input at all, for the property tests and the fuzzers: either it is
 * refused in one printable line that starts with its place, or it loads, and what it prints loads
 * as the same configuration. A breach aborts. */
#ifndef LXR_TESTS_CONFIG_ORACLE_H
#define LXR_TESTS_CONFIG_ORACLE_H

#include "config/config.h"

/* Each returns whether the input loaded. */
bool oracle_judge_file(const void *bytes, size_t count);
bool oracle_judge_overrides(const char *overrides);

bool is_printable_line(const char *text);

/* The caller frees it. */
char *printed_config(const struct config *config);

#endif
