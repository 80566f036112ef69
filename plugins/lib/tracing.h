/* The interface "tracing": how far the trace has got, and what other plugins must tell it. */
#ifndef LXR_TRACING_H
#define LXR_TRACING_H

#include "heap/component.h"

/* A trace that runs within one round never leaves TRACE_IDLE. */
enum trace_stage { TRACE_IDLE, TRACE_MARKING, TRACE_SWEEPING, TRACE_CLEARING };

struct tracing {
    enum trace_stage stage;
    bool concurrent;   /* it may go on beside the mutators */
    uint64_t spent_ns; /* the leader's processor time for the latest trace, so far */
    struct bitmap marks;
    bool is_new;            /* it began in this round */
    bool is_judging;        /* marking has come to an end, and weak fields are being cleared */
    bool shading;           /* whatever loses a reference has to go on `shaded` */
    struct channel *shaded; /* objects for the marker to visit */

    /* Only a trace beside the mutators has the rest. See shade_from_mutator. */
    struct bitmap overwritten;
    bool has_overwritten;

    /* Entries whose keys were not marked when they were last seen. */
    struct channel *weak_fields;    /* the objects and chunks that have some as fields */
    struct channel *weak_callbacks; /* the objects whose callbacks visited some */
    struct channel *ephemerons;     /* pairs: such a key, and its unmarked value */
    uintptr_t *listed;              /* see listed_slot */
};
INTERFACE(tracing, "tracing")

/* Any thread. */
INLINE bool is_tracing(const struct tracing *tracing)
{
    enum trace_stage stage = LOAD(&tracing->stage);
    return stage == TRACE_MARKING || stage == TRACE_SWEEPING;
}

INLINE uint64_t traces_begun(const struct tracing *tracing, const struct heap *heap)
{
    return LOAD(&heap->stats.traces) + is_tracing(tracing);
}

#define LISTED_SLOTS 8192

/* An item that is in its slot of this cache is on that list of weak entries, so a table that is
 * written again and again is not listed each time. Each list has half of the slots. */
INLINE uintptr_t *listed_slot(const struct tracing *tracing, const struct channel *list,
                              uintptr_t item)
{
    size_t index = (item >> 33) + ((uint32_t)item >> (item & 1 ? 1 : 4));
    return &tracing->listed[(2 * index + (list == tracing->weak_fields)) % LISTED_SLOTS];
}

/* For a mature object: whether only a finalizer could bring it back. */
INLINE bool is_judged_dead(const struct tracing *tracing, uintptr_t object)
{
    return tracing->is_judging && !bit_test(tracing->marks, word_index(object));
}

/* For a mature object that has lost a reference, which the marker may not have followed yet. */
INLINE void shade(const struct tracing *tracing, struct worker *worker, uintptr_t object)
{
    if (RARELY(tracing->shading) && !bit_test(tracing->marks, word_index(object)))
        lane_push(lane_of(worker, tracing->shaded), object);
}

/* The same for a mutator that is overwriting a reference without logging its old value. It takes no
 * memory but a bit, which the next pause has the marker look for. */
INLINE void shade_from_mutator(struct tracing *tracing, uintptr_t object)
{
    if (!bit_test(tracing->marks, word_index(object)) &&
        bit_claim(tracing->overwritten, word_index(object), false))
        STORE(&tracing->has_overwritten, true);
}

/* For objects that become mature, or move, during a trace. They count as marked: they are not in
 * the snapshot, and all that they refer to is either in the snapshot or as new as themselves. */
INLINE void mark_as_new(const struct tracing *tracing, uintptr_t start, size_t bytes, bool solo)
{
    if (is_tracing(tracing))
        table_fill(tracing->marks, start, bytes, true, solo);
}

#endif
