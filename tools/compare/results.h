/* The samples of a comparison, and how they are printed. */
#ifndef LXR_TOOLS_COMPARE_RESULTS_H
#define LXR_TOOLS_COMPARE_RESULTS_H

#include "compare/measure.h"

#include <stdio.h>

enum { MAX_RUNS = 1000 };

/* One configuration. */
struct candidate {
    char *name; /* as the user wrote it, with its overrides; printable */
    char *path; /* absolute, since the program may change its directory; NULL for its own */
    char *set;  /* overrides from --sweep */
    uint64_t config_digest; /* without the program's own keys */
    struct sample *samples;
    bool failed; /* then `error`, which is printable, says how, and the samples do not count */
    lxr_error error;
};

struct results {
    struct candidate *candidates;
    size_t candidate_count;
    size_t runs;
};

void results_print_table(const struct results *results);
void results_print_json(const struct results *results);

/* A row for each configuration, with its medians. */
void results_write_csv(FILE *out, const struct results *results);

/* Time against peak memory, as SVG. */
void results_write_plot(FILE *out, const struct results *results);

static inline struct spread spread_for(const struct results *results, size_t index,
                                       enum metric metric)
{
    return spread_of(results->candidates[index].samples, results->runs, metric);
}

#endif
