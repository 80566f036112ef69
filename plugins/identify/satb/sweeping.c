/* Reclaims unmarked objects from the side tables alone. Their children get no decrements, as those
 * may be gone already. So the counts of live objects may stay too high, but never too low. */
#include "satb.h"

/* Returns how many of them were stuck. */
INLINE size_t take_counts(struct counts counts, uintptr_t span, uint64_t dead)
{
    bit_word *word = (bit_word *)count_byte(counts, span);
    if (!counts.log_bits) {
        word_write(word, dead, false, true);
        return 0;
    }
    uint64_t stuck = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < 1U << counts.log_bits; i++) {
        uint64_t chosen = spread_to_counts(counts, dead >> (i * 64 >> counts.log_bits));
        uint64_t seen = LOAD(&word[i]);
        stuck |= (stuck_counts(counts, seen) & chosen) << i;
        STORE(&word[i], seen & ~(chosen * count_stuck(counts)));
    }
    return count_bits(stuck);
}

static void clear_counts(const struct satb *self, struct worker *worker, uintptr_t span,
                         uint64_t dead)
{
    worker->tally.stuck_reclaimed_objects +=
        WITH_CONSTANT_WIDTH(take_counts, self->liveness.starts, span, dead);
}

static void doom_all(const struct satb *self, struct worker *worker, uintptr_t span, uint64_t dead)
{
    for (; dead; dead &= dead - 1)
        worker->tally.reclaimed_traced_bytes +=
            doom(&self->liveness, worker, span + lowest_bit(dead) * WORD_BYTES);
}

/* Objects with destroy hooks keep their memory for now. */
static size_t sweep_block(const struct satb *self, struct worker *worker, uintptr_t start)
{
    size_t dead_words = 0;
    uint64_t carry = 0;
    for (uintptr_t span = start; span < start + block_bytes(self->blocks); span += BIT_WORD_SPAN) {
        bit_word *live_word = bits_word(self->liveness.live, word_index(span));
        uint64_t live = LOAD(live_word);
        uint64_t starts = live ? counted_starts(self->liveness.starts, span) : 0;
        uint64_t dead =
            starts ? starts & ~LOAD(bits_word(self->tracing.marks, word_index(span))) : 0;
        if (!(dead | carry))
            continue;
        uint64_t hooked = hooked_at(&self->liveness, span);
        uint64_t extents = extents_of(dead & ~hooked, live, starts | hooked, &carry);
        doom_all(self, worker, span, dead & hooked);
        clear_counts(self, worker, span, dead);
        YIELD("unmarked-dying");
        /* Last, and releasing: it hands the memory to allocators. */
        STORE_RELEASE(live_word, live & ~extents);
        dead_words += count_bits(extents);
    }
    if (dead_words)
        block_note_deaths(self->blocks, worker, block_index(self->blocks, start),
                          dead_words * WORD_BYTES, true);
    return dead_words * WORD_BYTES;
}

static size_t sweep_page(const struct satb *self, struct worker *worker, uintptr_t page)
{
    uintptr_t object = page + sizeof(struct large_prefix);
    if (!count_of(self->liveness.starts, object) ||
        bit_test(self->tracing.marks, word_index(object)))
        return 0;
    size_t bytes = object_bytes(object, header_bits(object));
    clear_counts(self, worker, page, 1ULL << word_index(object - page));
    if (hooked_at(&self->liveness, page))
        doom(&self->liveness, worker, object);
    else
        record_large_death(&self->liveness, worker, object);
    return bytes;
}

/* A stride's table words and blocks belong to the one worker that took it. */
size_t satb_sweep_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    uintptr_t start = lane_pop(lane_of(worker, self->strides));
    bool large = start >= self->heap->large_base;
    size_t unit = large ? (size_t)1 << LARGE_PAGE_SHIFT : block_bytes(self->blocks);
    for (uintptr_t at = start; at < start + STRIDE_BYTES; at += unit) {
        size_t bytes = large ? sweep_page(self, worker, at) : sweep_block(self, worker, at);
        worker->tally.reclaimed_traced_bytes += bytes;
    }
    return 1;
}

size_t satb_clear_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    unmark_stride(&self->liveness, lane_pop(lane_of(worker, self->strides)));
    return 1;
}
