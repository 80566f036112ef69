/* The strings of a trace, each stored once, and made safe to show. */
#ifndef LXR_TOOLS_REPORT_NAMES_H
#define LXR_TOOLS_REPORT_NAMES_H

#include "report/memory.h"

struct name {
    const char *raw;
    /* Valid UTF-8 that cannot drive a terminal or reorder a line: other bytes read `\xNN`. */
    char *text;
    size_t index; /* in `all` */
};

struct names {
    void *tree;
    LIST(struct name *) all;
};

/* Equal strings give the same pointer, which lasts until names_free. */
const struct name *names_intern(struct names *names, const char *raw);

void names_free(struct names *names);

/* Returns `raw` as it would be in a name's `text`, for the caller to free. */
char *printable_copy(const char *raw);

#endif
