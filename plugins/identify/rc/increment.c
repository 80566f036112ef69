/* Increments, in the pause: from roots and logged slots, and from the young objects they promote.
 */
#include "rc.h"

#include "kit/blocks.h"
#include "kit/copier.h"
#include "kit/reuse.h"

#define STEP_ITEMS 512
#define LOG_BATCH 48

/* What a loop needs, by value, so that it stays in registers. */
struct pass {
    struct rc *self;
    struct heap *heap;
    struct worker *worker;
    struct lane *work;
    struct codec codec;
    struct counts counts;
    uintptr_t block_flags;
    unsigned block_shift;
    bool solo;
};

INLINE struct pass pass_for(struct rc *self, struct worker *worker, struct counts counts, bool solo)
{
    struct heap *heap = self->heap;
    return (struct pass){self,
                         heap,
                         worker,
                         lane_of(worker, self->increments),
                         heap->codec,
                         counts,
                         heap->block_flags,
                         heap->block_shift,
                         solo};
}

INLINE unsigned flags_of(const struct pass *pass, uintptr_t object)
{
    return LOAD((const uint8_t *)(pass->block_flags + (object >> pass->block_shift)));
}

/* Fetches what the increment will need first: a young header, or a count. */
INLINE void queue_slot(const struct pass *pass, const slot_word *slot, uintptr_t word)
{
    if (!is_reference(&pass->codec, word))
        return;
    uintptr_t object = referent(&pass->codec, word);
    bool young = flags_of(pass, object) & BLOCK_ALL_YOUNG;
    __builtin_prefetch(young ? (const void *)object : count_byte(pass->counts, object), 1);
    lane_push(pass->work, (uintptr_t)slot);
}

INLINE void queue_fields(const struct pass *pass, uintptr_t object, uint32_t bits, size_t from,
                         size_t to)
{
    const struct type *type = type_of(pass->heap->types, bits);
    FOR_EACH_FIELD (slot, type, object, from, to)
        queue_slot(pass, slot, *slot);
}

/* For the one worker that promoted the object at `old` to `object`. */
INLINE void scan_promoted(const struct pass *pass, uintptr_t old, uintptr_t object, uint32_t bits)
{
    struct worker *worker = pass->worker;
    worker->tally.promoted_objects++;
    if (RARELY(pass->self->closure.watching))
        lane_push(lane_of(worker, pass->self->closure.reached), old);
    if (RARELY(type_handle(bits) == EPHEMERON_TYPE))
        lane_push(lane_of(worker, pass->self->closure.ephemerons), object);
    else if (RARELY(is_large(bits)))
        push_chunks(pass->work, pass->heap, object);
    else
        queue_fields(pass, object, bits, 0, bits >> HEADER_WORDS_SHIFT);
}

/* All its words are armed, null fields too. During a trace it counts as marked: it is not in the
 * snapshot, and all that it refers to is either in the snapshot or as new as itself. */
INLINE void settle_in_place(const struct pass *pass, uintptr_t object, uint32_t bits)
{
    struct heap *heap = pass->heap;
    size_t bytes = object_bytes(object, bits);
    bool raw = is_large(bits) && !type_has_fields(type_of(heap->types, bits));
    report_survivor(heap, object, bytes, pass->solo);
    table_fill(heap->unlogged, object, raw ? WORD_BYTES : bytes, true, pass->solo);
    if (heap->trace == TRACE_MARKING || heap->trace == TRACE_SWEEPING)
        bit_write(heap->marks, word_index(object), true, pass->solo);
    pass->worker->tally.promoted_bytes += bytes;
}

INLINE bool is_young(uint64_t header)
{
    return !(header & (HEADER_FORWARDED | HEADER_MATURE));
}

INLINE uintptr_t promoted_address(uintptr_t object, uint64_t header)
{
    return header & HEADER_FORWARDED ? forwarded_to(header) : object;
}

/* For an object that no worker can be moving. Whoever changes the header promotes it. */
INLINE uintptr_t promote_in_place(const struct pass *pass, uintptr_t object)
{
    uint64_t header = header_word(object);
    if (!is_young(header))
        return promoted_address(object, header);
    YIELD("promote-claim");
    if (pass->solo)
        *(slot_word *)object = header | HEADER_MATURE;
    else if (!SWAP_IF((slot_word *)object, &header, header | HEADER_MATURE))
        return object;
    settle_in_place(pass, object, (uint32_t)header);
    scan_promoted(pass, object, object, (uint32_t)header);
    return object;
}

/* For the holder of the object's lease, or the only worker. */
INLINE uintptr_t promote_leased(const struct pass *pass, uintptr_t object)
{
    uint64_t header = header_word(object);
    uintptr_t copy = is_young(header) ? copy_object(pass->worker, object, header) : 0;
    if (!copy)
        return promote_in_place(pass, object);
    uint32_t bits = (uint32_t)header;
    YIELD("promote-claim");
    STORE((slot_word *)object, copy | HEADER_FORWARDED);
    pass->worker->tally.moved_young_bytes += object_bytes(copy, header_bits(copy));
    scan_promoted(pass, object, copy, bits);
    return copy;
}

INLINE uintptr_t promote_moving(const struct pass *pass, uintptr_t object)
{
    struct lease *lease = pass->solo ? NULL : lease_for(pass->self->leases, object);
    for (unsigned turns = 0; lease && !lease_try(lease); relax(&turns)) {
        uint64_t header = header_word(object);
        if (!is_young(header))
            return promoted_address(object, header);
    }
    object = promote_leased(pass, object);
    lease_end(lease);
    return object;
}

INLINE void count_up(const struct pass *pass, uintptr_t object)
{
    unsigned before = count_add(pass->counts, object, 1, pass->solo);
    pass->worker->tally.stuck_objects += before + 1 == count_stuck(pass->counts);
}

/* The object's mature address. One in an evacuation set is remembered, even if its count is stuck.
 */
INLINE uintptr_t survive(const struct pass *pass, uintptr_t object, const slot_word *slot)
{
    unsigned flags = flags_of(pass, object);
    if (flags & BLOCK_ALL_YOUNG || !count_of(pass->counts, object))
        return flags & BLOCK_MOVING ? promote_moving(pass, object) : promote_in_place(pass, object);
    if (RARELY(flags & BLOCK_REMEMBERED) && slot)
        remember_slot(pass->worker, slot, object);
    return object;
}

INLINE void increment_slot(const struct pass *pass, slot_word *slot)
{
    uintptr_t word = *slot;
    uintptr_t object = survive(pass, referent(&pass->codec, word), slot);
    bool moved = object != referent(&pass->codec, word);
    if (moved)
        redirect(&pass->codec, slot, word, object);
    if (moved && !pass->solo)
        lane_push(lane_of(pass->worker, pass->self->repeats), object);
    else
        count_up(pass, object);
}

INLINE size_t increment_some(const struct pass *pass)
{
    struct lane *work = pass->work;
    size_t done = 0;
    size_t chunks = 0;
    while (done + chunks * STEP_ITEMS / 4 < STEP_ITEMS && !lane_is_empty(work)) {
        if (lane_count(work) > PACKET_ITEMS * 7 / 8)
            lane_split(work);
        struct leftovers left;
        left.count = 0;
        if (!pass->self->closure.watching)
            done += copy_run(pass->self, pass->worker, &left);
        /* The item that it stopped at. */
        if (left.count < MAX_LEFTOVERS && !lane_is_empty(work)) {
            uintptr_t item = lane_pop(work);
            if (RARELY(is_chunk(item))) {
                struct chunk chunk = chunk_of(&pass->codec, item);
                queue_fields(pass, chunk.object, header_bits(chunk.object), chunk.from, chunk.to);
                chunks++;
            } else {
                left.slots[left.count++] = (slot_word *)item;
            }
        }
        for (size_t i = left.count; i-- > 0;)
            increment_slot(pass, left.slots[i]);
        done += left.count;
    }
    pass->worker->tally.increments += done;
    return done;
}

static WITH_BIT_INSTRUCTIONS size_t increment_usual(struct rc *self, struct worker *worker)
{
    struct pass pass = pass_for(self, worker, two_bits(self->counts), true);
    return increment_some(&pass);
}

static size_t increment_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    if (is_usual(self->counts, worker->solo))
        return increment_usual(self, worker);
    struct pass pass = pass_for(self, worker, self->counts, worker->solo);
    return increment_some(&pass);
}

/* A slot that ends the epoch as it began needs neither count changed. The marker may have seen
 * something else in it meanwhile, so the trace and the remembered sets still hear of it. */
static void keep_unchanged(const struct pass *pass, const slot_word *slot, uintptr_t object)
{
    if (pass->heap->shading)
        lane_push(lane_of(pass->worker, pass->heap->shaded), object);
    if (flags_of(pass, object) & BLOCK_REMEMBERED)
        remember_slot(pass->worker, slot, object);
}

static size_t log_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct heap *heap = self->heap;
    struct pass pass = pass_for(self, worker, self->counts, worker->solo);
    struct lane *log = lane_of(worker, heap->log);
    struct lane *decrements = lane_of(worker, self->decrements);
    size_t batch = MIN(lane_count(log) / 2, LOG_BATCH);
    for (size_t i = 0; i < batch; i++) {
        if (lane_count(log) > LOG_BATCH) {
            __builtin_prefetch((const void *)log->top[-LOG_BATCH], 1);
            __builtin_prefetch(bits_word(heap->unlogged, word_index(log->top[-LOG_BATCH])), 1);
        }
        uintptr_t old = lane_pop(log);
        slot_word *slot = (slot_word *)lane_pop(log);
        uintptr_t word = *slot;
        bit_write(heap->unlogged, word_index((uintptr_t)slot), true, pass.solo);
        if (word != old)
            queue_slot(&pass, slot, word);
        if (is_reference(&pass.codec, old) && word != old)
            lane_push(decrements, referent(&pass.codec, old));
        else if (is_reference(&pass.codec, old))
            keep_unchanged(&pass, slot, referent(&pass.codec, old));
    }
    return batch + increment_step(self, worker);
}

static size_t repeat_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct pass pass = pass_for(self, worker, self->counts, worker->solo);
    struct lane *repeats = lane_of(worker, self->repeats);
    while (!lane_is_empty(repeats))
        count_up(&pass, lane_pop(repeats));
    return 0;
}

static void finish_increments(void *state, struct worker *worker)
{
    struct rc *self = state;
    self->heap->core->drain(worker, self->increments, increment_step, self);
    self->heap->core->drain(worker, self->repeats, repeat_step, self);
}

void rc_increment(void *state, struct worker *worker)
{
    struct rc *self = state;
    self->heap->core->drain(worker, self->heap->log, log_step, self);
    finish_increments(self, worker);
    channel_move(self->decrements, self->heap->released);
}

/* The unlog bit of a header is armed but guards no field, so it can tell which objects have been
 * seen: it is clear while the object is on `rooting` and has not been counted. */
INLINE bool swap_seen(const struct heap *heap, uintptr_t object, bool seen)
{
    bool was_seen = !bit_test(heap->unlogged, word_index(object));
    bit_write(heap->unlogged, word_index(object), !seen, true);
    return was_seen;
}

INLINE void note_root(const struct pass *pass, uintptr_t object)
{
    if (!swap_seen(pass->heap, object, true))
        lane_push(lane_of(pass->worker, pass->self->rooting), object);
    pass->worker->items++;
}

/* All roots together hold one count on an object, and keep it from one pause to the next: counted
 * anew each time, they would soon stick it. Pins come first, before anything can move. */
void rc_count_roots(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct heap *heap = self->heap;
    struct pass pass = pass_for(self, worker, self->counts, true);
    FOR_EACH_ITEM (object, heap->pinned)
        note_root(&pass, promote_in_place(&pass, *object));
    FOR_EACH_ITEM (item, heap->root_slots) {
        slot_word *slot = (slot_word *)*item;
        uintptr_t word = *slot;
        uintptr_t object = survive(&pass, referent(&pass.codec, word), NULL);
        if (object != referent(&pass.codec, word))
            redirect(&pass.codec, slot, word, object);
        note_root(&pass, object);
    }
    lane_flush(lane_of(worker, self->rooting));
    FOR_EACH_ITEM (object, self->rooted)
        if (!swap_seen(heap, *object, false))
            lane_push(lane_of(worker, self->decrements), *object);
    FOR_EACH_ITEM (object, self->rooting)
        if (swap_seen(heap, *object, false))
            count_up(&pass, *object);
    channel_clear(self->rooted);
    channel_move(self->rooted, self->rooting);
}

static bool is_promoted(void *state, uintptr_t object)
{
    (void)state;
    return !is_young(header_word(object));
}

static uintptr_t hold(void *state, struct worker *worker, uintptr_t object, slot_word *slot)
{
    struct rc *self = state;
    struct pass pass = pass_for(self, worker, self->counts, true);
    object = survive(&pass, object, slot);
    count_up(&pass, object);
    return object;
}

/* A weak reference or finalizer holds a count on a target that is or becomes mature, so that only
 * a trace can find it dead, and no weak read races with a decrement. */
void rc_settle(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct heap *heap = self->heap;
    self->closure.context = self;
    self->closure.has_reached = is_promoted;
    self->closure.reach = hold;
    self->closure.finish = finish_increments;
    settle(&self->closure, worker, heap->finalizers.seen_end, heap->finalizers.count);
    copiers_close(heap);
}
