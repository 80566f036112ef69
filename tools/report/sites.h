/* A heap's sampled allocations, added up by where they were made. */
#ifndef LXR_TOOLS_REPORT_SITES_H
#define LXR_TOOLS_REPORT_SITES_H

#include "report/trace.h"
#include "symbols.h"

/* The amounts are estimates. */
struct site {
    char *calls; /* the functions, the innermost first, each followed by ";" */
    const struct name *type;
    uint64_t samples;
    double bytes[FATE_SURVIVED + 1];
};

struct sites {
    LIST(struct site) all; /* the most bytes first */
    double bytes;
};

/* The calls that tell sites apart in a table. */
#define SITE_CALLS 3

/* Stacks whose innermost `depth` functions are the same make one site for each type. */
struct sites sites_find(const struct heap *heap, size_t depth, struct symbols *symbols);
void sites_free(struct sites *sites);

static inline double site_bytes(const struct site *site)
{
    return site->bytes[FATE_UNKNOWN] + site->bytes[FATE_DIED_YOUNG] + site->bytes[FATE_SURVIVED];
}

/* Of what has met a pause; negative if nothing has. */
static inline double site_survival(const struct site *site)
{
    double judged_bytes = site->bytes[FATE_DIED_YOUNG] + site->bytes[FATE_SURVIVED];
    return judged_bytes > 0 ? site->bytes[FATE_SURVIVED] / judged_bytes : -1;
}

#endif
