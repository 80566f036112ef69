/* What both barriers share: the claim on an unlog bit, which decides who logs a field. */
#ifndef LXR_LOGGING_H
#define LXR_LOGGING_H

#include "lib/tracing.h"
#include "lib/uncounted.h"
#include "threads/barrier.h"

/* The state of a barrier. */
struct logging {
    struct barrier barrier;
    const struct sole_mutator *sole_mutator;
    const struct weak_reads *weak_reads; /* may be NULL */
    struct uncounted *uncounted;         /* may be NULL */
    struct tracing *tracing;
    const struct heap *heap;
};

/* Clears the bits, and returns those that were set. An atomic operation would wait for the old
 * value, which is usually not in cache, so a thread that has the heap to itself does without. */
INLINE uint64_t claim_unlogged(const struct sole_mutator *sole_mutator, bit_word *word,
                               uint64_t bits)
{
    /* Acquires from world_leave the last claims of the thread that left. */
    if (!LOAD_ACQUIRE(&sole_mutator->is_alone))
        return __atomic_fetch_and(word, ~bits, __ATOMIC_ACQ_REL) & bits;
    uint64_t seen = LOAD(word);
    STORE(word, seen & ~bits);
    return seen & bits;
}

/* Logs the unlogged ones of the 64 fields from `first` that have a bit in `fields`. */
size_t log_fields(const struct logging *self, struct lane *log, slot_word *first, uint64_t fields);

/* The old value is read before the claim, and the claim releases. Any other writer stores only
 * after it has acquired the cleared bit, so what the winner read is the value at the last pause. */
INLINE size_t log_field(const struct logging *self, struct lane *log, slot_word *slot)
{
    if (is_uncounted(self->uncounted, (uintptr_t)slot))
        return log_fields(self, log, slot, 1);
    size_t index = word_index((uintptr_t)slot);
    uint64_t bit = 1ULL << (index & 63);
    uintptr_t old = LOAD(slot);
    YIELD("barrier-read");
    if (!claim_unlogged(self->sole_mutator, bits_word(self->barrier.unlogged, index), bit))
        return 0;
    YIELD("barrier-claimed");
    lane_push_pair(log, (uintptr_t)slot, old);
    return 1;
}

/* A barrier's `attach` calls the first with its `record`. The others are for its vtable. */
void logging_attach(struct logging *self, struct heap *heap,
                    __typeof__(self->barrier.record) record);
void logging_connect(void *state, struct heap *heap);
void logging_prepare(void *state, uintptr_t start, uintptr_t end);
extern const struct phase logging_phases[];

/* In a pause, for the reader of the log: takes the latest entry, and arms its slot again. */
struct log_entry {
    slot_word *slot;
    uintptr_t old; /* its value at the last pause; 0 for one of a run */
};

/* Visits every entry and leaves it in the log, with `is_run` set if its old value is not known. */
static inline void each_logged(const struct barrier *barrier,
                               void (*visit)(void *context, struct log_entry entry, bool is_run),
                               void *context)
{
    FOR_EACH_ITEM (pair, barrier->log) {
        slot_word *first = (slot_word *)(pair[0] & ~(uintptr_t)LOG_RUN);
        if (!(pair[0] & LOG_RUN))
            visit(context, (struct log_entry){first, pair[1]}, false);
        for (uint64_t rest = pair[0] & LOG_RUN ? pair[1] : 0; rest; rest &= rest - 1)
            visit(context, (struct log_entry){first + lowest_bit(rest), 0}, true);
    }
}

#define LOG_BATCH ((size_t)48) /* entries for a step; half as many are being prefetched */

INLINE struct log_entry log_take(const struct barrier *barrier, struct lane *log, bool solo)
{
    if (lane_count(log) > LOG_BATCH) {
        __builtin_prefetch((const void *)*(log->top - LOG_BATCH), 1);
        __builtin_prefetch(bits_word(barrier->unlogged, word_index(*(log->top - LOG_BATCH))), 1);
    }
    uintptr_t old = lane_pop(log);
    uintptr_t slot = lane_pop(log);
    if (RARELY(slot & LOG_RUN)) {
        if (old & (old - 1))
            lane_push_pair(log, slot, old & (old - 1));
        slot = slot - LOG_RUN + lowest_bit(old) * WORD_BYTES;
        old = 0;
    }
    bit_write(barrier->unlogged, word_index(slot), true, solo);
    return (struct log_entry){(slot_word *)slot, old};
}

#endif
