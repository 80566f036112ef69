/* Writes configurations and options for people. The calling thread must be in the C locale. */
#ifndef LXR_CONFIG_PRINT_H
#define LXR_CONFIG_PRINT_H

#include "config/config.h"

#include <stdio.h>

/* Writes every key as an INI file that gives the same configuration. Equal configurations give
 * equal text, however they were written. */
void config_print(FILE *out, const struct config *config);

/* What config_print writes in the C locale, for the caller to free; or NULL without memory. */
char *config_text(const struct config *config);

/* A number that tells configurations with different texts apart; 0 without memory. */
uint64_t config_digest(const struct config *config);

/* Writes what the option accepts, as "size, 8K to 256K". */
void option_print_domain(FILE *out, const lxr_option *option);

#endif
