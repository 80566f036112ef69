/* A heap whose mature blocks become sparse. */
#ifndef LXR_TESTS_SELECTORS_FRAGMENTS_H
#define LXR_TESTS_SELECTORS_FRAGMENTS_H

#include "support/rig.h"

/* An array of numbered nodes that fill about `bytes`, of which one in `kept` is left once they are
 * mature. The other items are NULL. */
struct array *fragments_new(struct rig *r, size_t bytes, size_t kept);
bool fragments_are_intact(const struct array *fragments, size_t kept);

/* Runs that many whole traces, and the pauses that evacuate after them. None is a full pause. */
void trace_briefly(struct rig *r, unsigned traces);

/* Fragments a fifth of the heap, traces briefly, and returns the mature bytes that moved. */
uint64_t fragment_and_trace(struct rig *r);

#endif
