/* The samples of a comparison, and how they are printed. */
#ifndef LXR_TOOLS_COMPARE_RESULTS_H
#define LXR_TOOLS_COMPARE_RESULTS_H

#include "compare/measure.h"

enum { MAX_RUNS = 1000 };

/* One configuration. */
struct candidate {
    char *name; /* as the user wrote it; printable once it has been resolved */
    char *path; /* absolute, since the program may change its directory */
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

#endif
