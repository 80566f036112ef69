/* A trace that outlasts the free memory ends in one long pause. So it has to keep step with the use
 * of that memory, and where the concurrent thread falls behind, short pauses make up the rest. */
#ifndef LXR_PACING_H
#define LXR_PACING_H

#include <lxr/stats.h>

/* Of the running trace. Written in pauses, and read by polls. */
struct pacing {
    uint64_t trace; /* its number, from 1 */
    uint64_t expected_ns;
    uint64_t mature_bytes; /* at its start */
    uint64_t runway_bytes; /* the growth that it should end within; 0 if it is not paced */
};

/* Whether the trace is a pause's worth behind. */
bool pacing_wants_pause(const lxr_heap *heap, const lxr_stats *now);

/* In a brief pause, after its round: works on a trace that is behind, while the pause is short. */
void pacing_assist(lxr_heap *heap, uint64_t pause_start_ns);

#endif
