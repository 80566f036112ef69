/* Keeps the collector in step with the mutators. A trace has to end before any gauge reaches its
 * limit, so it should have done as large a share of its work as the gauges have used of their room.
 * Where the concurrent thread falls behind that, pauses of up to `collector.pace` make up the rest.
 * Past a limit, every poll brings such a pause, so that memory overshoots by little. */
#ifndef LXR_PACING_H
#define LXR_PACING_H

#include "heap/statistics.h"
#include "kit/sync.h"

/* Past a limit, a mutator waits through one pause for so many bytes of a large request. */
#define PACE_STEP_BYTES (256 * KIB)

enum gauge { GAUGE_MATURE, GAUGE_OCCUPIED, GAUGE_EXTERNAL, GAUGE_COUNT };

/* Written by the holder of the collector lock, and read by polls. */
struct pacing {
    uint64_t trace; /* the latest to begin, numbered from 1 */
    uint64_t expected_ns;
    struct {
        uint64_t start_bytes; /* when that trace began */
        uint64_t limit_bytes; /* UINT64_MAX for none */
    } gauges[GAUGE_COUNT];
    uint64_t runway_bytes;   /* of the mature objects, before the heap's largest size is full */
    uint64_t occupied_bytes; /* the level of that gauge */
    uint64_t ended_traces;
    uint64_t external_base_bytes; /* what the latest of those may have found alive */
};

/* Sets the limits, for the holder of the collector lock. */
void pacing_measure(lxr_heap *heap);

/* In a brief pause, after its round: does lazy work that is late, while the pause is short. */
void pacing_assist(lxr_heap *heap, const struct pause_times *times);

/* The rest are for any thread. */
uint64_t pacing_traces_begun(const lxr_heap *heap);

/* Whether the collector is a pause's worth behind. */
bool pacing_wants_pause(const lxr_heap *heap, const lxr_stats *now);

/* Whether a gauge is at its limit, or would be after an allocation of `bytes`. */
bool pacing_is_overrun(const lxr_heap *heap, uint64_t bytes);

/* The pauses that a mutator has to wait through at once, as a gauge is far beyond its limit. */
size_t pacing_extra_steps(const lxr_heap *heap);

/* The growth of external memory that brings a pause, and the level that brings a trace. */
uint64_t pacing_external_allowance_bytes(const lxr_heap *heap);
bool pacing_external_wants_trace(const lxr_heap *heap);
void pacing_note_external_release(lxr_heap *heap);

#endif
