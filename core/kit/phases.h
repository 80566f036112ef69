/* The phases: their order, names and meanings all come from this table. */
#ifndef LXR_PHASES_H
#define LXR_PHASES_H

/* X(id, name, summary). A round runs the pause phases in this order. The lazy phases follow, in
 * order of priority, beside the mutators or in a pause that has to catch up. */
#define PAUSE_PHASES(X)                                                                            \
    X(SAFEPOINT, "safepoint", "waits for the mutators and the concurrent thread to stop")          \
    X(FLUSH, "flush", "takes the mutators' logs and retires their allocation regions")             \
    X(ROOTS, "roots", "finds the roots, and what must stay in place")                              \
    X(CHECK_BEFORE, "check-before", "lets observers check what the program did")                   \
    X(FINISH_MARK, "finish-mark", "tries to end the trace, and settles its weak references")       \
    X(SELECT, "select", "chooses the blocks whose survivors will move")                            \
    X(COUNT_ROOTS, "count-roots", "increments new root targets and cancels unchanged ones")        \
    X(INCREMENT, "increment", "increments from logged slots and promotes young survivors")         \
    X(TRACE, "trace", "marks the whole heap, moving survivors out of selected blocks")             \
    X(WEAK, "weak", "settles weak references, ephemerons and finalizers")                          \
    X(EVACUATE, "evacuate", "moves mature objects out of evacuation sets")                         \
    X(RELEASE, "release", "frees young blocks and young large objects without survivors")          \
    X(START_TRACE, "start-trace", "seeds a concurrent trace from the roots")                       \
    X(PLAN, "plan", "chooses evacuation sets and the copy reserve")                                \
    X(CHECK_AFTER, "check-after", "lets observers check what the collector did")

#define LAZY_PHASES(X)                                                                             \
    X(SWEEP, "sweep", "hands free blocks, holes and large pages back to the allocators")           \
    X(DECREMENT, "decrement", "applies decrements and reclaims what reaches zero")                 \
    X(MARK, "mark", "traces the mature objects of the snapshot")                                   \
    X(SWEEP_UNMARKED, "sweep-unmarked", "reclaims what the trace did not reach")                   \
    X(SORT_REMEMBERED, "sort-remembered", "files remembered slots under their evacuation sets")    \
    X(CLEAR_MARKS, "clear-marks", "clears the marks for the next trace")                           \
    X(TRIM, "trim", "returns free memory to the kernel")

enum phase {
#define PHASE_ID(id, name, summary) PHASE_##id,
    PAUSE_PHASES(PHASE_ID) LAZY_PHASES(PHASE_ID)
#undef PHASE_ID
        PHASE_COUNT,
    PHASE_FIRST_LAZY = PHASE_SWEEP
};

static inline const char *phase_name(enum phase phase)
{
#define PHASE_NAME(id, name, summary) name,
    static const char *const names[] = {PAUSE_PHASES(PHASE_NAME) LAZY_PHASES(PHASE_NAME)};
#undef PHASE_NAME
    return names[phase];
}

#endif
