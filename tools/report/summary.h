/* The figures about one heap that the text and the page both show. */
#ifndef LXR_TOOLS_REPORT_SUMMARY_H
#define LXR_TOOLS_REPORT_SUMMARY_H

#include "report/tally.h"
#include "report/trace.h"

struct summary {
    const struct heap *heap;
    const struct pause **longest_first;
    uint64_t *safepoints_ns; /* the longest first */
    uint64_t paused_ns;
    struct tallies pause_phases;      /* by phase and plugin */
    struct tallies concurrent_phases; /* likewise */
    struct tallies causes;            /* by cause and kind */
    struct tallies decisions;         /* by trigger and decision */
};

void summarize(struct summary *summary, const struct heap *heap);
void summary_free(struct summary *summary);

/* The time that `thousandths` of the pauses kept to, by nearest rank; 0 without pauses. */
uint64_t pause_quantile_ns(const struct summary *summary, unsigned thousandths);
uint64_t safepoint_quantile_ns(const struct summary *summary, unsigned thousandths);

/* Minimum mutator utilisation: the least share of any window of this length that was left to the
 * mutators. The window must be positive and fit the heap's part of the trace. */
double minimum_utilisation(const struct heap *heap, uint64_t window_ns);

/* Fills empty `phases` with those of one pause, the longest first. */
void break_down(const struct heap *heap, const struct pause *pause, struct tallies *phases);

/* Says how the trace is incomplete, for the caller to free; or returns NULL if it is whole. */
char *describe_losses(const struct trace *trace);

#endif
