/* The inner loop of a pause: it moves plain young objects, depth first, and counts the references
 * to them. It calls nothing, so that all it needs stays in registers. Whatever else turns up, it
 * leaves. */
#include "young-evac.h"

/* It returns after so much, so that its work can be shared and timed. */
#define RUN_BYTES (8 * KIB)

INLINE void copy_body(uintptr_t copy, uintptr_t object, size_t bytes)
{
    char *to = (char *)copy;
    const char *from = (const char *)object;
    memcpy(to + WORD_BYTES, from + WORD_BYTES, WORD_BYTES);
    if (bytes == LXR_MIN_OBJECT_BYTES)
        return;
    memcpy(to + bytes - 16, from + bytes - 16, 16);
    for (size_t at = 16; at + 16 < bytes; at += 16) {
        memcpy(to + at, from + at, 16);
        __asm__(""); /* too short to be worth a call of memcpy */
    }
}

/* Nobody else counts in a clean block that a worker is filling: see promotion.repeats. */
INLINE void count_first(struct counts counts, uintptr_t copy, bool alone)
{
    uint8_t *byte = count_byte(counts, copy);
    uint8_t one = (uint8_t)(1U << count_shift(counts, copy));
    if (alone)
        STORE(byte, LOAD(byte) | one);
    else
        __atomic_fetch_or(byte, one, __ATOMIC_RELAXED);
}

/* Only the worker that is filling a copy's block may count there before all copying is done. */
INLINE void count_again(const struct young_evac *self, struct worker *worker, struct counts counts,
                        uintptr_t copy, bool own)
{
    if (own)
        count_up(counts, worker, copy, true);
    else
        lane_push(lane_of(worker, self->promotion->repeats), copy);
}

/* Pushes the copy's slots that hold references, and returns the new top. The children of a wide
 * object are not prefetched: most are mature, and only their counts are needed. */
INLINE uintptr_t *queue_children(uintptr_t *top, const struct codec *codec, uintptr_t copy,
                                 uintptr_t object, struct shape shape)
{
    const bool prefetches = shape.bytes <= CACHE_LINE_BYTES;
    const uintptr_t *first = top;
    for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
        size_t offset = lowest_bit(fields) * WORD_BYTES;
        uintptr_t child = *(const slot_word *)(object + offset);
        /* Again, as a word: reading a word back from a wider store is slow. */
        *(volatile slot_word *)(copy + offset) = child;
        if (is_reference(codec, child)) {
            if (prefetches)
                __builtin_prefetch((const void *)referent(codec, child));
            *top++ = copy + offset;
        }
    }
    if (top > first + 1)
        prefer_neighbour(top, referent(codec, *(const slot_word *)top[-2]), object + shape.bytes);
    return top;
}

/* Survivors lie close together, and a graph reaches them in an order that no processor predicts. */
INLINE void prefetch_neighbours(uintptr_t object)
{
    __builtin_prefetch((const void *)(object - 3 * CACHE_LINE_BYTES), 1);
    __builtin_prefetch((const void *)(object ^ KIB), 1);
}

/* Where one run of the loop puts its copies. */
struct room {
    uintptr_t cursor;
    uintptr_t end;
    struct gaps *gaps; /* NULL if there are none */
    size_t gap_bytes;  /* taken */
};

INLINE bool takes_gap(const struct room *room, size_t bytes)
{
    return room->gaps && gaps_fit(room->gaps, bytes);
}

INLINE bool has_room(const struct room *room, size_t bytes)
{
    return takes_gap(room, bytes) ? room->gap_bytes <= RUN_BYTES
                                  : room->cursor + bytes <= room->end;
}

INLINE uintptr_t take_room(const struct young_evac *self, struct room *room, size_t bytes)
{
    if (takes_gap(room, bytes)) {
        room->gap_bytes += bytes;
        return copier_take_gap(&self->copier, room->gaps, bytes);
    }
    __builtin_prefetch((const void *)(room->cursor + COPY_PREFETCH_BYTES), 1);
    room->cursor += bytes;
    return room->cursor - bytes;
}

/* An object is forwarded before it is copied: other workers need only the address. */
INLINE size_t run(const struct young_evac *self, struct worker *worker, struct leftovers *left,
                  struct counts counts, struct codec codec, bool solo, struct gaps *gaps)
{
    const struct heap *heap = self->heap;
    const struct type *types = heap->types;
    const uintptr_t block_flags = self->blocks->flags;
    const unsigned block_shift = self->blocks->shift;
    struct lane *work = lane_of(worker, self->promotion->slots);
    struct region *region = &self->copier.regions[worker->index].small;
    const size_t block_bytes = (size_t)1 << block_shift;
    const bool alone = solo || region->end - region->start == block_bytes;
    const uintptr_t *bottom = work->bottom;
    const uintptr_t *full = work->end - MAX_PLAIN_WORDS;
    uintptr_t *top = work->top;
    struct room room = {region->cursor, MIN(region->end, region->cursor + RUN_BYTES), gaps, 0};
    struct shape shape = NO_SHAPE;
    struct lease *held = NULL;
    size_t copies = 0;
    size_t repeats = 0;
    while (top > bottom && top < full && !is_chunk(top[-1])) {
        slot_word *slot = (slot_word *)top[-1];
        uintptr_t word = *slot;
        uintptr_t object = referent(&codec, word);
        uint64_t header = HEADER_MATURE;
        if (LOAD((const uint8_t *)(block_flags + (object >> block_shift))) & BLOCK_MOVING)
            header = header_word(object);
        if (header & HEADER_FORWARDED) {
            uintptr_t copy = forwarded_to(header);
            *slot = word - object + copy;
            count_again(self, worker, counts, copy,
                        solo || (alone && copy - region->start < block_bytes));
            repeats++;
            top--;
            continue;
        }
        if (header & (HEADER_MATURE | HEADER_HASHED)) {
            __builtin_prefetch(count_byte(counts, object), 1);
            left->slots[left->count++] = slot;
            top--;
            if (left->count == MAX_LEFTOVERS)
                break;
            continue;
        }
        if (!shape_follows(&shape, types, (uint32_t)header) || !has_room(&room, shape.bytes))
            break;
        if (!solo && RARELY(held != lease_for(self->leases, object))) {
            held = lease_exchange(held, lease_for(self->leases, object));
            if (!held)
                break;
            continue; /* the header may have changed */
        }
        YIELD("promote-claim");
        bool counts_alone = solo || (alone && !takes_gap(&room, shape.bytes));
        uintptr_t copy = take_room(self, &room, shape.bytes);
        STORE((slot_word *)object, copy | HEADER_FORWARDED);
        top--;
        prefetch_neighbours(object);
        *(slot_word *)copy = header | HEADER_MATURE;
        copy_body(copy, object, shape.bytes);
        *slot = word - object + copy;
        count_first(counts, copy, counts_alone);
        top = queue_children(top, &codec, copy, object, shape);
        copies++;
    }
    lease_end(held);
    worker->tally.moved_young_bytes += room.cursor - region->cursor + room.gap_bytes;
    worker->tally.promoted_objects += copies;
    region->cursor = room.cursor;
    work->top = top;
    return copies + repeats;
}

/* The loop is compiled once for each common case, so that the shifts and tests fold away. */
#define SPECIALISE(name, width, solo)                                                              \
    static WITH_BIT_INSTRUCTIONS size_t name(const struct young_evac *self, struct worker *worker, \
                                             struct leftovers *left)                               \
    {                                                                                              \
        struct counts counts = width(self->promotion->starts);                                     \
        struct codec codec = without_tags(self->heap->codec);                                      \
        struct gaps *gaps = &self->copier.regions[worker->index].gaps;                             \
        return gaps_fit(gaps, LXR_MIN_OBJECT_BYTES)                                                \
                   ? run(self, worker, left, counts, codec, solo, gaps)                            \
                   : run(self, worker, left, counts, codec, solo, NULL);                           \
    }
SPECIALISE(count_solo, usual_width, true)
SPECIALISE(count_shared, usual_width, false)
SPECIALISE(mark_solo, one_bit, true)
SPECIALISE(mark_shared, one_bit, false)

size_t copy_loop(void *state, struct worker *worker, struct leftovers *left)
{
    const struct young_evac *self = state;
    struct counts counts = self->promotion->starts;
    if (has_usual_counts(counts, self->heap))
        return worker->solo ? count_solo(self, worker, left) : count_shared(self, worker, left);
    if (!counts.log_bits && is_usual_heap(self->heap))
        return worker->solo ? mark_solo(self, worker, left) : mark_shared(self, worker, left);
    return run(self, worker, left, counts, self->heap->codec, worker->solo,
               &self->copier.regions[worker->index].gaps);
}
