/* Promotion: in a pause, young objects become mature if a root, a logged slot or another promoted
 * object refers to them. Those that nothing promotes are dead, and need no work at all.
 *
 * This is the interface "promotion", and the transitive closure that its provider runs. The closure
 * counts every reference that it follows in `starts`. With one bit to a count, that is a mark. */
#ifndef LXR_PROMOTION_H
#define LXR_PROMOTION_H

#include "lib/logging.h"
#include "lib/moving.h"
#include "lib/scanning.h"
#include "lib/weak.h"

/* When the lazy work that a pause leaves has to be done. */
enum urgency { WHENEVER, BEFORE_NEXT_PAUSE, WITHIN_PAUSE };

struct promotion {
    struct counts starts; /* see liveness.h */
    enum urgency urgency;
    struct channel *slots;   /* to follow; and chunks and callbacks of promoted objects */
    struct channel *repeats; /* copies, whose further counts wait until all copying is done */

    /* Mature objects that have lost a reference, and wait to lose a count. If this is NULL, they
     * are shaded at once. */
    struct channel *dropped;

    /* The heap has had weak entries. Through them the program can get at an object that is not in a
     * trace's snapshot, so whatever gains a reference, or is a root, has to be shaded too. */
    bool has_weak;

    /* The latest round has left its promotion to lazy work, which is not done yet. Such a round
     * moves nothing, and puts the young objects that it would have counted on `lazy_increments`. */
    bool is_behind;
    bool may_be_lazy;  /* in this configuration */
    size_t weak_count; /* about how many weak entries the latest round had to judge */
    struct channel *lazy_increments;
};
INTERFACE(promotion, "promotion")

/* The provider's state. */
struct promoter {
    struct promotion promotion;
    struct heap *heap;
    const struct blocks *blocks;
    const struct liveness *liveness;
    const struct tracing *tracing;
    const struct barrier *barrier;
    const struct young_moves *moves;       /* may be NULL */
    const struct remembering *remembering; /* may be NULL */
    struct root_set *roots;
    struct closure closure;
    struct channel *weakly_dropped; /* objects that have lost a weak reference in this pause */
    struct channel *gained;         /* objects that callbacks have visited, if nothing moves */
    struct bitmap cancelled;        /* in a pause: see edits.c */
    struct finalized finalized;     /* objects whose entry in the finalizer queue held a count */
    work_step *step;                /* calls promote_some; its context is the promoter */
};

void promoter_attach(struct promoter *self, struct heap *heap, struct counts starts,
                     work_step *step);
void promoter_connect(void *state, struct heap *heap);
void promoter_check(void *state);

/* Before anything moves: each held object has a count of its own for as long as it is held, and so
 * has each one in the finalizer queue. */
void promoter_take_held(const struct promoter *self, struct worker *worker);

/* First of all in a round: counts what lxr_will_replace has named. */
void promoter_take_edits(const struct promoter *self, struct worker *worker, bool was_behind);

/* For a mature object that has lost a reference. */
INLINE void drop_reference(const struct promoter *self, struct worker *worker, uintptr_t object)
{
    if (self->promotion.dropped)
        lane_push(lane_of(worker, self->promotion.dropped), object);
    else
        shade(self->tracing, worker, object);
}

/* For a mature object that has gained a reference, in a heap with weak entries. */
void shade_gained(const struct promoter *self, struct worker *worker, uintptr_t object);

/* Runs the closure to its end. */
void promoter_finish(void *state, struct worker *worker);

/* The phase "weak". A weak reference or finalizer counts as a reference to a target that is or
 * becomes mature. So only a trace can find that dead, and no weak read races with its death. */
void promoter_resolve_weak(void *state, struct worker *worker);

/* ---- special_types.c ---- */

/* See promotion.has_weak. */
void note_weak(const struct promoter *self);

/* Notes what the type of a promoted object says about its block and about the heap. */
void note_special(const struct promoter *self, const struct type *type, uintptr_t object);

/* For a promoted object of a special type: defers its weak fields, and queues its callback. */
void promote_special(const struct promoter *self, struct worker *worker, uintptr_t object);
void defer_weak_fields(const struct promoter *self, struct worker *worker, struct chunk chunk);

/* Runs the callbacks at the top of the worker's lane, up to a step's worth. Returns how many
 * references it followed. */
size_t follow_callbacks(const struct promoter *self, struct worker *worker);

/* After the roots: follows what has changed in written objects, and in weak fields. */
void promoter_read_special_logs(const struct promoter *self, struct worker *worker);

/* What a loop needs, by value, so that it stays in registers. */
struct pass {
    const struct promoter *self;
    struct worker *worker;
    struct lane *work;
    struct codec codec;
    struct counts counts;
    uintptr_t block_flags;
    unsigned block_shift;
    bool solo;
    bool may_shade; /* see promotion.has_weak */
    bool is_lazy;   /* see promotion.is_behind */
};

INLINE struct pass pass_for(const struct promoter *self, struct worker *worker,
                            struct counts counts, bool solo)
{
    return (struct pass){self,
                         worker,
                         lane_of(worker, self->promotion.slots),
                         self->heap->codec,
                         counts,
                         self->blocks->flags,
                         self->blocks->shift,
                         solo,
                         true,
                         self->promotion.is_behind};
}

/* The loop is compiled a second time for the usual case. */
INLINE bool is_usual_pass(const struct promoter *self, const struct worker *worker)
{
    return worker->solo && is_usual_heap(self->heap) &&
           !(self->promotion.has_weak && self->tracing->shading);
}

INLINE struct pass usual_pass(const struct promoter *self, struct worker *worker,
                              struct counts counts)
{
    struct pass pass = pass_for(self, worker, counts, true);
    pass.codec = without_tags(pass.codec);
    pass.may_shade = pass.is_lazy = false;
    return pass;
}

INLINE unsigned flags_of(const struct pass *pass, uintptr_t object)
{
    return LOAD((const uint8_t *)(pass->block_flags + (object >> pass->block_shift)));
}

/* Prefetches what following the slot will need first: a young header, or a count. */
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
    const struct type *type = type_of(pass->self->heap->types, bits);
    FOR_EACH_FIELD (slot, type, object, from, to)
        queue_slot(pass, slot, *slot);
}

/* Records the object as mature where it lies. All its words are armed, null fields too. */
INLINE void keep_in_place(const struct pass *pass, uintptr_t object, uint32_t bits)
{
    const struct promoter *self = pass->self;
    size_t bytes = object_bytes(object, bits);
    bool raw = is_large(bits) && !type_has_fields(type_of(self->heap->types, bits));
    record_survivor(self->liveness, object, bytes, pass->solo);
    table_fill(self->barrier->unlogged, object, raw ? WORD_BYTES : bytes, true, pass->solo);
    mark_as_new(self->tracing, object, WORD_BYTES, pass->solo);
    pass->worker->tally.promoted_bytes += bytes;
}

/* For the one worker that promoted the object at `old` to `object`. */
INLINE void scan_promoted(const struct pass *pass, uintptr_t old, uintptr_t object)
{
    struct worker *worker = pass->worker;
    const struct closure *closure = &pass->self->closure;
    uint32_t bits = header_bits(object);
    if (object == old)
        keep_in_place(pass, object, bits);
    worker->tally.promoted_objects++;
    if (RARELY(closure->records_reached))
        lane_push(lane_of(worker, closure->reached), old);
    if (RARELY(is_special(type_of(pass->self->heap->types, bits))))
        promote_special(pass->self, worker, object);
    if (RARELY(is_large(bits)))
        push_chunks(pass->work, pass->self->heap, object);
    else
        queue_fields(pass, object, bits, 0, bits >> HEADER_WORDS_SHIFT);
}

INLINE bool is_young(uint64_t header)
{
    return !(header & (HEADER_FORWARDED | HEADER_MATURE));
}

INLINE struct move already_promoted(uintptr_t object, uint64_t header)
{
    return (struct move){header & HEADER_FORWARDED ? forwarded_to(header) : object, false};
}

/* For an object that no other worker can be moving. Whoever changes its header promotes it. */
INLINE struct move claim_in_place(uintptr_t object, bool solo)
{
    uint64_t header = header_word(object);
    if (!is_young(header))
        return already_promoted(object, header);
    YIELD("promote-claim");
    if (solo)
        *(slot_word *)object = header | HEADER_MATURE;
    return (struct move){object,
                         solo || SWAP_IF((slot_word *)object, &header, header | HEADER_MATURE)};
}

/* For an object without a count. Returns its mature address. */
INLINE uintptr_t promote(const struct pass *pass, uintptr_t object, bool may_move)
{
    if (pass->is_lazy)
        return object;
    const struct young_moves *moves = pass->self->moves;
    struct move move = may_move ? moves->move(moves->state, pass->worker, object)
                                : claim_in_place(object, pass->solo);
    if (move.promoted)
        scan_promoted(pass, object, move.address);
    return move.address;
}

INLINE void survive_in_place(const struct pass *pass, uintptr_t object)
{
    if (!count_of(pass->counts, object))
        promote(pass, object, false);
}

/* Returns the mature address of any object. `slot` refers to it, or is NULL. */
INLINE uintptr_t survive(const struct pass *pass, uintptr_t object, const slot_word *slot)
{
    unsigned flags = flags_of(pass, object);
    if (flags & BLOCK_ALL_YOUNG || !count_of(pass->counts, object))
        return promote(pass, object, flags & BLOCK_MOVING);
    if (slot)
        remember_slot(pass->self->remembering, pass->worker, flags, slot, object);
    if (pass->may_shade && RARELY(LOAD(&pass->self->promotion.has_weak)))
        shade_gained(pass->self, pass->worker, object);
    return object;
}

/* Has the root's referent survive, and returns its address. It does not count the reference. */
INLINE uintptr_t follow_root(const struct pass *pass, slot_word *slot)
{
    uintptr_t word = *slot;
    uintptr_t object = survive(pass, referent(&pass->codec, word), NULL);
    if (object != referent(&pass->codec, word))
        redirect(&pass->codec, slot, word, object);
    return object;
}

INLINE void count_survivor(const struct pass *pass, uintptr_t object, bool may_be_copy)
{
    if (pass->is_lazy && !count_of(pass->counts, object))
        lane_push(lane_of(pass->worker, pass->self->promotion.lazy_increments), object);
    else if (may_be_copy && !pass->solo)
        lane_push(lane_of(pass->worker, pass->self->promotion.repeats), object);
    else
        count_up(pass->counts, pass->worker, object, pass->solo);
}

INLINE void follow_slot(const struct pass *pass, slot_word *slot)
{
    uintptr_t word = *slot;
    DEBUG_ASSERT(is_reference(&pass->codec, word), "only slots that hold references are queued");
    uintptr_t object = survive(pass, referent(&pass->codec, word), slot);
    bool moved = object != referent(&pass->codec, word);
    if (moved)
        redirect(&pass->codec, slot, word, object);
    count_survivor(pass, object, moved);
}

/* Takes a logged slot, and queues it if its value has changed. Returns whether its old value was a
 * reference that is gone, and sets `*old` to that object.
 *
 * A slot that ends the epoch as it began needs no counting. The marker may have seen something else
 * in it meanwhile, so the trace and the remembered sets still hear of it. */
INLINE bool follow_logged(const struct pass *pass, struct lane *log, uintptr_t *old)
{
    struct log_entry entry = log_take(pass->self->barrier, log, pass->solo);
    uintptr_t word = *entry.slot;
    *old = referent(&pass->codec, entry.old);
    if (word != entry.old) {
        queue_slot(pass, entry.slot, word);
        return is_reference(&pass->codec, entry.old);
    }
    if (is_reference(&pass->codec, word)) {
        shade(pass->self->tracing, pass->worker, *old);
        remember_slot(pass->self->remembering, pass->worker, flags_of(pass, *old), entry.slot,
                      *old);
    }
    return false;
}

/* Without a reclaimer, slots are still taken in batches, so that their cache misses overlap. */
INLINE size_t take_slots(const struct pass *pass, struct leftovers *left)
{
    const struct young_moves *moves = pass->self->moves;
    left->count = 0;
    if (moves && !pass->self->closure.records_reached)
        return moves->move_some(moves->state, pass->worker, left);
    while (left->count < MAX_LEFTOVERS && !lane_is_empty(pass->work) &&
           !is_chunk(pass->work->top[-1]))
        left->slots[left->count++] = (slot_word *)lane_pop(pass->work);
    return 0;
}

#define PROMOTION_STEP_ITEMS 512

/* One step of the closure. Returns how many references it followed. */
INLINE size_t promote_some(const struct pass *pass)
{
    struct lane *work = pass->work;
    size_t done = 0;
    size_t extra = 0; /* what chunks and callbacks have cost beyond their references */
    while (done + extra < PROMOTION_STEP_ITEMS && !lane_is_empty(work)) {
        if (lane_count(work) > PACKET_ITEMS * 7 / 8)
            lane_split(work);
        struct leftovers left;
        done += take_slots(pass, &left);
        /* The item that it stopped at. */
        if (left.count < MAX_LEFTOVERS && !lane_is_empty(work)) {
            uintptr_t item = lane_pop(work);
            if (!RARELY(is_chunk(item))) {
                left.slots[left.count++] = (slot_word *)item;
            } else if (is_callback_item(item)) {
                work->top++;
                done += follow_callbacks(pass->self, pass->worker);
                extra += PROMOTION_STEP_ITEMS / 16;
            } else {
                struct chunk chunk = chunk_of(&pass->codec, item);
                queue_fields(pass, chunk.object, header_bits(chunk.object), chunk.from, chunk.to);
                defer_weak_fields(pass->self, pass->worker, chunk);
                extra += PROMOTION_STEP_ITEMS / 4;
            }
        }
        for (size_t i = left.count; i-- > 0;)
            follow_slot(pass, left.slots[i]);
        done += left.count;
    }
    return done;
}

#endif
