/* The interface "mature-moves": remembering the slots that refer into evacuation sets. Whoever sees
 * such a slot, in the log, in a promoted object or while marking, reports it here.
 *
 * A remembered slot goes stale if its memory is reused. So while slots are remembered, each reuse
 * raises a saturating counter for every 256 bytes that it touches, and an entry has the counter
 * that its slot had. An entry is a pair: the slot with that counter in its top byte, and its
 * referent. What a callback finds may be anywhere, so its object stands in for the slot, with
 * REMEMBERED_HOLDER added. */
#ifndef LXR_REMEMBERING_H
#define LXR_REMEMBERING_H

#include "lib/blocks.h"

#define REUSE_SHIFT 8
#define REUSE_SATURATED UINT8_MAX
#define REUSE_ENTRY_SHIFT 56
#define REMEMBERED_HOLDER 1U

struct remembering {
    bool active; /* some block has the flag BLOCK_REMEMBERED */
    uintptr_t reuse_counts;
    struct channel *entries;
};
INTERFACE(remembering, "mature-moves")

/* `self` is NULL, here and below, in a collector that remembers nothing. */
INLINE bool is_remembering(const struct remembering *self)
{
    return self && self->active;
}

INLINE uint8_t *reuse_count(const struct remembering *self, uintptr_t address)
{
    return (uint8_t *)(self->reuse_counts + (address >> REUSE_SHIFT));
}

/* Two threads may race for a counter, which then still ends above what any entry has. */
INLINE void note_reuse(const struct remembering *self, uintptr_t start, uintptr_t end)
{
    if (!RARELY(is_remembering(self)))
        return;
    for (uint8_t *count = reuse_count(self, start); count <= reuse_count(self, end - 1); count++) {
        uint8_t seen = LOAD(count);
        STORE(count, (uint8_t)(seen + (seen != REUSE_SATURATED)));
    }
}

/* `flags` are those of the target's block. */
INLINE void remember_slot(const struct remembering *self, struct worker *worker, unsigned flags,
                          const slot_word *slot, uintptr_t target)
{
    if (!RARELY(flags & BLOCK_REMEMBERED))
        return;
    uintptr_t count = LOAD(reuse_count(self, (uintptr_t)slot));
    lane_push_pair(lane_of(worker, self->entries), (uintptr_t)slot | count << REUSE_ENTRY_SHIFT,
                   target);
}

/* For a visitor of one object's references. */
struct rememberer {
    const struct remembering *remembering;
    const struct blocks *blocks;
    struct worker *worker;
    uintptr_t holder;     /* while its callback runs; otherwise 0 */
    uintptr_t last_block; /* for which the holder has been remembered */
};

INLINE void remember_visited(struct rememberer *self, const slot_word *slot, uintptr_t target)
{
    if (!is_remembering(self->remembering))
        return;
    unsigned flags = flags_at(self->blocks, target);
    if (self->holder) {
        uintptr_t block = target >> self->blocks->shift;
        if (!(flags & BLOCK_REMEMBERED) || block == self->last_block)
            return;
        self->last_block = block;
        slot = (const slot_word *)(self->holder | REMEMBERED_HOLDER);
    }
    remember_slot(self->remembering, self->worker, flags, slot, target);
}

/* For the words of an entry, of which `slot` may be NULL. */
INLINE void remember_word(struct rememberer *self, const slot_word *slot)
{
    const struct codec *codec = &self->worker->heap->codec;
    uintptr_t word = slot ? LOAD(slot) : 0;
    if (is_reference(codec, word))
        remember_visited(self, slot, referent(codec, word));
}

#endif
