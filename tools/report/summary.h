/* The figures about one heap that every form of the report shares. */
#ifndef LXR_TOOLS_REPORT_SUMMARY_H
#define LXR_TOOLS_REPORT_SUMMARY_H

#include "report/tally.h"
#include "report/trace.h"

/* The most that was seen in a stretch of time. A figure is 0 if the trace has no sample of it. */
struct memory_peaks {
    uint64_t begin_ns;
    uint64_t heap_bytes;
    uint64_t used_bytes;
    uint64_t mature_bytes;
    uint64_t resident_bytes;
};

struct summary {
    const struct heap *heap;
    const struct pause **longest_first;
    uint64_t *safepoints_ns; /* the longest first */
    uint64_t paused_ns;
    uint64_t allocated_bytes; /* in the epochs that those pauses ended */
    uint64_t survived_bytes;
    uint64_t length_ns;      /* of the heap's part of the trace, less the time of missing pauses */
    uint64_t missing_pauses; /* between those that the trace has */
    uint64_t failed_allocations;
    uint64_t help_ns;      /* that threads spent helping the collector, summed over them */
    uint64_t most_running; /* of the mutators, at one time; at least 1 */
    struct memory_peaks peaks;
    struct tallies late_threads; /* by label, twice over; the times are how long pauses waited */
    struct tallies pause_phases; /* by phase and plugin */
    struct tallies concurrent_phases; /* likewise */
    struct tallies causes;            /* by cause and kind */
    struct tallies decisions;         /* by trigger and decision */
};

void summarize(struct summary *summary, const struct heap *heap);
void summary_free(struct summary *summary);

/* Summarizes every heap, those with the longest pauses first. */
struct summary *summarize_all(const struct trace *trace);
void summaries_free(struct summary *summaries, size_t count);

/* Divides the heap's part of the trace into `count` equal stretches, and fills in their peaks. */
void memory_over_time(const struct heap *heap, struct memory_peaks *stretches, size_t count);

static inline double percent(uint64_t part, uint64_t whole)
{
    return whole ? 100 * (double)part / (double)whole : 0;
}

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
