/* Totals by a pair of names, such as a phase and its plugin. */
#ifndef LXR_TOOLS_REPORT_TALLY_H
#define LXR_TOOLS_REPORT_TALLY_H

#include "report/names.h"

#include <stdint.h>

struct tally {
    const struct name *first;
    const struct name *second;
    uint64_t count;
    uint64_t total_ns;
    uint64_t longest_ns;
    uint64_t helper_ns; /* that other workers added meanwhile */
    uint64_t items;
};

/* Zeroed, it is empty. */
struct tallies {
    void *tree;
    LIST(struct tally *) all;
};

/* Finds the pair's tally, or starts it at zero. */
struct tally *tally_of(struct tallies *tallies, const struct name *first,
                       const struct name *second);

/* Returns NULL if the pair has none. */
const struct tally *tally_find(const struct tallies *tallies, const struct name *first,
                               const struct name *second);

void tally_count(struct tally *tally, uint64_t time_ns);

/* Orders `all` by time and then by count, the greatest first. */
void tallies_sort(struct tallies *tallies);

uint64_t tallies_total_ns(const struct tallies *tallies);

void tallies_free(struct tallies *tallies);

#endif
