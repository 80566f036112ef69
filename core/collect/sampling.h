/* Samples of allocations for a recording: who allocates, and what survives its first pause. */
#ifndef LXR_SAMPLING_H
#define LXR_SAMPLING_H

#include "threads/mutator.h"

struct collector;

/* The sampled objects that have not been judged, under the roots' lock. */
struct samples {
    uintptr_t *objects;
    size_t ended_count; /* the first so many are of an epoch that has ended */
    size_t count;
    size_t capacity;
};

/* The bytes until the next sample. The distances are exponential, so every byte has the same
 * chance, and a distance may be dropped and drawn afresh at any time. */
uint64_t sampling_distance(struct mutator *m);

/* Records a new object with the caller's stack, if a session wants that. Not a safepoint. */
void sampling_record(struct collector *collector, uintptr_t object);

/* Once an epoch's survivors are known, and before its memory is freed. */
void sampling_judge(struct collector *collector, bool is_concurrent);

#endif
