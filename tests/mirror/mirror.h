/* The mirror: makes seeded random changes to a graph in the heap and to a copy of it outside, and
 * aborts with a message that starts "mirror:" as soon as the two differ. */
#ifndef LXR_TESTS_MIRROR_H
#define LXR_TESTS_MIRROR_H

#include <lxr/lxr.h>

#include <stdio.h>

#define MIRROR_MAX_THREADS 64

enum mirror_tags {
    MIRROR_NO_TAGS,
    MIRROR_LOW_TAGS,
    MIRROR_NAN_TAGS,
    MIRROR_OFFSET_TAGS,
    MIRROR_TAG_STYLES
};
extern const char *const mirror_tag_names[MIRROR_TAG_STYLES];

struct mirror_result;

struct mirror_plan {
    const char *config; /* as in lxr_options */
    const char *set;
    uint64_t seed; /* fixes each thread's random draws, but not how threads interleave */
    unsigned threads;
    uint64_t steps;      /* of all threads together, rounded up to a whole round */
    uint64_t seconds;    /* if not 0, the run lasts this long instead */
    uint64_t live_bytes; /* the graph is cut back to this; it may reach three times as much */
    enum mirror_tags tags;
    bool conservative;
    bool plain;         /* no type has a callback, a hook or weak fields */
    bool fixed;         /* lxr_options.fixed_addresses */
    bool stalls;        /* threads sleep at random, also where a pause must wait for them */
    bool upheavals;     /* fibers, forks, new triggers and requests that may not fit */
    bool keeps_garbage; /* the collector is one that never reclaims */
    bool forget_roots;  /* makes the program wrong, to show that the mirror notices */

    /* Optional: ends the run before `steps` once it returns true. */
    bool (*enough)(const struct mirror_result *so_far, const void *data);
    const void *enough_data;
};

struct mirror_result {
    lxr_stats stats;
    uint64_t steps;
    uint64_t rounds;
    uint64_t exact_walks; /* heap walks that had to equal the reachable set */
    uint64_t cleared;     /* weak references and ephemerons */
    uint64_t finalized;
    uint64_t early_resident_bytes; /* the peak in the first half of the run */
    uint64_t late_resident_bytes;  /* and in the second */
};

/* Returns false, with the reason in `error`, if the heap cannot be created. */
bool mirror_run(const struct mirror_plan *plan, struct mirror_result *result, lxr_error *error);

/* Prints the command that runs `plan`. */
void mirror_print_command(const struct mirror_plan *plan, FILE *out);

#endif
