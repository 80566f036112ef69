/* Numbers with units, read exactly and whatever the program's locale. */
#ifndef LXR_CONFIG_NUMBER_H
#define LXR_CONFIG_NUMBER_H

#include <lxr/plugin.h>

/* For counts, bytes and times. A fraction of a byte or of a nanosecond is dropped. */
bool number_read_whole(lxr_option_type type, const char *text, uint64_t *whole, lxr_error *error);

/* For fractions and plain numbers. */
bool number_read_real(lxr_option_type type, const char *text, double *real, lxr_error *error);

/* The largest unit of `type` that divides `*whole`, which is divided by it. */
const char *number_unit(lxr_option_type type, uint64_t *whole);

#endif
