/* What stands out in a heap's trace, in plain words. */
#ifndef LXR_TOOLS_REPORT_FINDINGS_H
#define LXR_TOOLS_REPORT_FINDINGS_H

#include "report/summary.h"

struct finding {
    char *text;
    const char *key; /* of the configuration, to change */
    const char *remedy;
};

/* The gravest first. */
struct findings {
    LIST(struct finding) all;
};

struct findings findings_of(const struct summary *summary);
void findings_free(struct findings *findings);

/* idle_triggers.c */
void find_idle_triggers(struct findings *findings, const struct heap *heap);

#endif
