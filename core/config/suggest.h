/* Finds the valid name that a wrong one was probably meant to be. */
#ifndef LXR_CONFIG_SUGGEST_H
#define LXR_CONFIG_SUGGEST_H

#include "config/text.h"

enum { SUGGESTED_NAME_BYTES = 64, MAX_SUGGESTED = 3 };

/* Starts zeroed but for `wrong`. */
struct suggestion {
    const char *wrong;
    char nearest[MAX_SUGGESTED][SUGGESTED_NAME_BYTES]; /* equally likely */
    size_t count;                                      /* 0 until a name is near enough */
    size_t remoteness;                                 /* of those */
    char all[240]; /* every name offered, for when none is near */
};

void suggestion_offer(struct suggestion *suggestion, struct list_word name);

/* Appends `; did you mean "x" or "y"?`, or else `; LEAD a, b, c`, to the message. Returns false. */
bool fail_suggesting(lxr_error *error, const struct suggestion *suggestion, const char *lead);

#endif
