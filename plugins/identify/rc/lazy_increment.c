/* Promotes and counts beside the mutators, for a pause that has left that undone (deferring.c).
 * Survivors stay where they are. No other lazy phase runs until this has ended, so nothing dies.
 *
 * Each slot has to be counted once, with the value that it had at the pause (Levanoni and Petrank,
 * 2001). A mutator that writes an uncounted slot first *saves* the old value on a shared queue,
 * then clears the slot's unlog bit, and then stores. The collector reads the slot first, and then
 * the unlog bit. If that is still set, nothing has been stored, and the value is the right one. If
 * it is clear, the right one is on the queue already. So when all queues are empty, every object
 * that was reachable at the pause has been promoted.
 *
 * A value may both be read here and be saved, by several mutators too. The collector counts it only
 * when it clears the slot's bit in `uncounted.slots`, and so only once. Weak entries are armed by
 * their keys' bits, and callbacks by their headers' under barrier_lock, but the order is the same.
 * tests/models/counting.pml checks this argument.
 *
 * The program may read a weak word at any time, so here it promotes its object like any other. */
#include "rc.h"

#define STEP_ITEMS 1024
#define PREFETCH_AHEAD 8
#define RUN_PREFETCH_BYTES KIB

/* What a step needs, by value, so that it stays in registers. */
struct counter {
    lxr_visitor visitor;
    struct rc *self;
    struct worker *worker;
    struct lane *work;
    struct rememberer rememberer;
    struct lock *held;   /* see hold_barrier_lock */
    bool has_weak_words; /* the latest callback may have visited some */
    size_t done;
};

/* Clears those of the bits that are set, and returns them. */
static uint64_t take_uncounted(const struct counter *counter, uintptr_t span, uint64_t bits)
{
    bit_word *word = bits_word(counter->self->uncounted.slots, word_index(span));
    if (!counter->worker->solo)
        return __atomic_fetch_and(word, ~bits, __ATOMIC_RELAXED) & bits;
    uint64_t seen = LOAD(word);
    STORE(word, seen & ~bits);
    return seen & bits;
}

static bool take_slot(const struct counter *counter, uintptr_t slot)
{
    return take_uncounted(counter, slot, 1ULL << (word_index(slot) & 63));
}

static bool is_armed(const struct counter *counter, uintptr_t address)
{
    return bit_test(counter->self->promoter.barrier->unlogged, word_index(address));
}

/* For the slots that have a bit in `fields`, among the 64 of the table word of `first`. */
static void queue_slots(struct counter *counter, const slot_word *first, uint64_t fields)
{
    const struct promoter *promoter = &counter->self->promoter;
    const struct codec codec = *counter->visitor.codec;
    uintptr_t words[64];
    for (uint64_t rest = fields; rest; rest &= rest - 1)
        words[lowest_bit(rest)] = LOAD_ACQUIRE(first + lowest_bit(rest));
    YIELD("lazy-read");
    fields &= LOAD_ACQUIRE(bits_word(promoter->barrier->unlogged, word_index((uintptr_t)first)));
    for (fields = take_uncounted(counter, (uintptr_t)first, fields); fields; fields &= fields - 1) {
        uintptr_t word = words[lowest_bit(fields)];
        if (!is_reference(&codec, word))
            continue;
        remember_visited(&counter->rememberer, first + lowest_bit(fields), referent(&codec, word));
        lane_push(counter->work, referent(&codec, word));
    }
}

static uintptr_t queue_visited(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct counter *counter = (struct counter *)visitor;
    remember_visited(&counter->rememberer, slot, object);
    lane_push(counter->work, object);
    counter->done++;
    return object;
}

/* A mature object is counted at once, as the queue would shade it. */
static uintptr_t count_weakly(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct counter *counter = (struct counter *)visitor;
    struct rc *self = counter->self;
    note_weak(&self->promoter);
    if (!count_of(self->counts, object))
        return queue_visited(visitor, object, slot);
    remember_visited(&counter->rememberer, slot, object);
    count_up(self->counts, counter->worker, object, counter->worker->solo);
    counter->worker->tally.increments++;
    return object;
}

static void count_weak_word(struct counter *counter, slot_word *slot, uintptr_t word)
{
    if (is_reference(counter->visitor.codec, word))
        count_weakly(&counter->visitor, referent(counter->visitor.codec, word), slot);
}

static void count_visited_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    ((struct counter *)visitor)->has_weak_words = true;
    count_weak_word((struct counter *)visitor, key, *key);
    count_weak_word((struct counter *)visitor, value, value ? *value : 0);
}

static void count_entry_in_fields(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct counter *counter = (struct counter *)visitor;
    uintptr_t key_word = LOAD_ACQUIRE(key);
    uintptr_t value_word = value ? LOAD_ACQUIRE(value) : 0;
    YIELD("lazy-read");
    if (!is_armed(counter, (uintptr_t)key))
        return;
    if (take_slot(counter, (uintptr_t)key))
        count_weak_word(counter, key, key_word);
    if (value && take_slot(counter, (uintptr_t)value))
        count_weak_word(counter, value, value_word);
}

static void scan_part(struct counter *counter, struct chunk chunk)
{
    const struct heap *heap = counter->worker->heap;
    const struct type *type = type_of(heap->types, header_bits(chunk.object));
    unsigned offset = word_index(chunk.object) & 63;
    for (size_t from = chunk.from; from < chunk.to; from += 64) {
        const slot_word *first = (const slot_word *)chunk.object + from - offset;
        uint64_t fields = fields_at(&type->strong, from, chunk.to);
        if (fields << offset)
            queue_slots(counter, first, fields << offset);
        if (offset && fields >> (64 - offset))
            queue_slots(counter, first + 64, fields >> (64 - offset));
    }
    counter->visitor.weak = count_entry_in_fields;
    visit_weak_in(&counter->visitor, heap, chunk);
    counter->done += (chunk.to - chunk.from) / 4;
}

static void run_callback(struct counter *counter, const struct type *type, uintptr_t object)
{
    counter->visitor.weak = count_visited_entry;
    counter->rememberer.holder = object;
    counter->rememberer.last_block = 0;
    counter->visitor.count = 0;
    hold_barrier_lock(counter->self->promoter.barrier, &counter->held, object);
    YIELD("lazy-callback");
    if (is_unwritten(counter->self->promoter.barrier, object) && take_slot(counter, object))
        visit_by_callback(&counter->visitor, type, object);
    else
        counter->has_weak_words = true;
    counter->done += counter->visitor.count / 4;
    counter->rememberer.holder = 0;
}

/* For an object that has just got its first count. A marker that is at work gets the objects that
 * may have weak entries, as it has to list those whose keys it has not marked. */
static bool promote_any(struct counter *counter, uintptr_t object)
{
    const struct promoter *promoter = &counter->self->promoter;
    const struct tracing *tracing = promoter->tracing;
    struct worker *worker = counter->worker;
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(worker->heap->types, bits);
    size_t bytes = object_bytes(object, bits);
    record_survivor(promoter->liveness, object, bytes, worker->solo);
    worker->tally.promoted_bytes += bytes;
    worker->tally.promoted_objects++;
    if (is_large(bits))
        push_chunks(counter->work, worker->heap, object);
    else if (!type->details->is_bare)
        scan_part(counter, small_part(object, bits));
    const struct type_details *details = type->details;
    counter->has_weak_words = false;
    if (details->trace)
        run_callback(counter, type, object);
    if (!details->is_bare)
        note_special(promoter, type, object);
    if (tracing->shading && (counter->has_weak_words || details->has_weak_fields)) {
        bit_write(tracing->marks, word_index(object), false, worker->solo);
        shade(tracing, worker, object);
    }
    return details->trace;
}

/* Takes one item, whatever it is. Returns whether that was an object with a callback, after which
 * the next is likely to be one too. */
static bool count_any(struct counter *counter)
{
    struct rc *self = counter->self;
    struct worker *worker = counter->worker;
    uintptr_t item = lane_pop(counter->work);
    counter->done++;
    if (is_chunk(item)) {
        scan_part(counter, chunk_of(counter->visitor.codec, item));
        return false;
    }
    worker->tally.increments++;
    if (!lane_is_empty(counter->work))
        __builtin_prefetch(
            (const void *)*(counter->work->top - MIN(lane_count(counter->work), PREFETCH_AHEAD)));
    if (!count_up(self->counts, worker, item, worker->solo))
        return promote_any(counter, item);
    if (LOAD(&self->promoter.promotion.has_weak))
        shade_gained(&self->promoter, worker, item);
    return false;
}

/* The words that the usual loop has promoted in one word of the side tables. */
struct span {
    uintptr_t start;
    uint64_t words;
};

INLINE void record_span(const struct rc *self, struct span span)
{
    size_t index = word_index(span.start);
    if (!span.words)
        return;
    word_write(bits_word(self->uncounted.slots, index), span.words, false, true);
    word_write(bits_word(self->promoter.liveness->live, index), span.words, true, true);
}

/* Whether all of the object's fields are armed and uncounted. `low` and `high` have their bits in
 * the table word where it starts, and in the next. */
INLINE bool is_untouched(struct bitmap unlogged, struct bitmap uncounted, size_t index,
                         uint64_t low, uint64_t high)
{
    uint64_t missing =
        low & ~(LOAD_ACQUIRE(bits_word(unlogged, index)) & LOAD(bits_word(uncounted, index)));
    if (high)
        missing |= high & ~(LOAD_ACQUIRE(bits_word(unlogged, index + 64)) &
                            LOAD(bits_word(uncounted, index + 64)));
    return !missing;
}

/* The inner loop, for one worker: it counts mature objects, and promotes plain ones that no mutator
 * has written. It stops at any other item. */
static WITH_BIT_INSTRUCTIONS size_t count_usual(struct rc *self, struct worker *worker)
{
    const struct promoter *promoter = &self->promoter;
    const struct type *types = worker->heap->types;
    const struct codec codec = without_tags(worker->heap->codec);
    const struct counts counts = usual_width(self->counts);
    const struct bitmap unlogged = promoter->barrier->unlogged;
    const struct bitmap uncounted = self->uncounted.slots;
    const bool remembers = is_remembering(promoter->remembering);
    struct lane *work = lane_of(worker, promoter->promotion.lazy_increments);
    const uintptr_t *bottom = work->bottom;
    const uintptr_t *full = work->end - MAX_PLAIN_WORDS;
    uintptr_t *top = work->top;
    struct shape shape = NO_SHAPE;
    struct span span = {0};
    size_t done = 0;
    size_t objects = 0;
    size_t bytes = 0;
    for (; done < STEP_ITEMS && top > bottom && top < full && !is_chunk(top[-1]); done++) {
        uintptr_t object = top[-1];
        if (count_of(counts, object)) {
            __builtin_prefetch(count_byte(counts, top[-MIN(top - bottom, PREFETCH_AHEAD)]), 1);
            count_up(counts, worker, object, true);
            top--;
            continue;
        }
        if (RARELY(!shape_follows(&shape, types, header_bits(object))))
            break;
        uintptr_t *first = top - 1;
        uintptr_t *next = first;
        for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
            const slot_word *slot = (const slot_word *)object + lowest_bit(fields);
            uintptr_t word = LOAD_ACQUIRE(slot);
            if (!is_reference(&codec, word))
                continue;
            uintptr_t child = *next++ = referent(&codec, word);
            __builtin_prefetch(count_byte(counts, child), 1);
            if (shape.bytes <= CACHE_LINE_BYTES)
                __builtin_prefetch((const void *)child);
            if (RARELY(remembers))
                remember_slot(promoter->remembering, worker, flags_at(promoter->blocks, child),
                              slot, child);
        }
        YIELD("lazy-read");
        unsigned offset = word_index(object) & 63;
        if (RARELY(!is_untouched(unlogged, uncounted, word_index(object), shape.fields << offset,
                                 shape.fields >> 1 >> (63 - offset)))) {
            *first = object;
            break;
        }
        top = next;
        if (top > first + 1)
            prefer_neighbour(top, top[-2], object + shape.bytes);
        __builtin_prefetch((const void *)(object + RUN_PREFETCH_BYTES));
        count_add(counts, object, 1, true);
        uint64_t words = ~0ULL >> ((64 - word_index(shape.bytes)) & 63);
        if (object - span.start >= BIT_WORD_SPAN) {
            record_span(self, span);
            span = (struct span){.start = object & ~(BIT_WORD_SPAN - 1)};
        }
        span.words |= words << offset;
        if (words >> 1 >> (63 - offset)) {
            record_span(self, span);
            span = (struct span){span.start + BIT_WORD_SPAN, words >> 1 >> (63 - offset)};
        }
        objects++;
        bytes += shape.bytes;
    }
    record_span(self, span);
    work->top = top;
    worker->tally.increments += done;
    worker->tally.promoted_objects += objects;
    worker->tally.promoted_bytes += bytes;
    return done;
}

INLINE struct counter counter_for(struct rc *self, struct worker *worker)
{
    const struct promoter *promoter = &self->promoter;
    struct lane *work = lane_of(worker, promoter->promotion.lazy_increments);
    return (struct counter){
        .visitor = {&worker->heap->codec, .reach = queue_visited,
                    .gathered = is_remembering(promoter->remembering) ? NULL : work},
        self,
        worker,
        work,
        {promoter->remembering, promoter->blocks, .worker = worker}};
}

static size_t increment_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct counter counter = counter_for(self, worker);
    while (counter.done < STEP_ITEMS && !lane_is_empty(counter.work)) {
        if (lane_count(counter.work) + 2 * MAX_PLAIN_WORDS > PACKET_ITEMS)
            lane_split(counter.work);
        if (self->counts.log_bits == USUAL_LOG_BITS && is_usual_pass(&self->promoter, worker))
            counter.done += count_usual(self, worker);
        while (!lane_is_empty(counter.work) && count_any(&counter) && counter.done < STEP_ITEMS) {
        }
    }
    release_barrier_lock(&counter.held);
    return counter.done;
}

static size_t run_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct counter counter = counter_for(self, worker);
    struct lane *runs = lane_of(worker, self->lazy_runs);
    for (size_t i = MIN(lane_count(runs) / 2, STEP_ITEMS / 128); i > 0; i--) {
        uint64_t fields = lane_pop(runs);
        queue_slots(&counter, (const slot_word *)(lane_pop(runs) - LOG_RUN), fields);
    }
    return increment_step(self, worker);
}

static size_t saved_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct counter counter = counter_for(self, worker);
    struct lane *saved = lane_of(worker, self->uncounted.saved.channel);
    size_t batch = lane_count(saved) / 2;
    for (size_t i = 0; i < batch; i++) {
        uintptr_t word = lane_pop(saved);
        uintptr_t item = lane_pop(saved);
        uintptr_t slot = item & ~(uintptr_t)(SAVED_BY_CALLBACK | SAVED_WEAK);
        bool by_callback = item & SAVED_BY_CALLBACK;
        counter.rememberer.holder = by_callback ? slot : 0;
        counter.rememberer.last_block = 0;
        if (!by_callback &&
            !(take_slot(&counter, slot) && is_reference(counter.visitor.codec, word)))
            continue;
        uintptr_t object = by_callback ? word : referent(counter.visitor.codec, word);
        (item & SAVED_WEAK ? count_weakly : queue_visited)(&counter.visitor, object,
                                                           (slot_word *)slot);
    }
    return batch;
}

bool take_saved(struct rc *self, struct worker *worker)
{
    YIELD("lazy-collect");
    lock_acquire(&self->uncounted.lock);
    lane_close(&self->uncounted.saved);
    lock_release(&self->uncounted.lock);
    return drain(worker, self->uncounted.saved.channel, saved_step, self);
}

void rc_increment_lazily(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct channel *increments = self->promoter.promotion.lazy_increments;
    while (self->uncounted.has_any) {
        if (!drain(worker, self->lazy_runs, run_step, self) ||
            !drain(worker, increments, increment_step, self) || !take_saved(self, worker))
            return;
        if (!channel_is_empty(increments))
            continue;
        STORE(&self->uncounted.has_any, false);
        channel_move(self->settling, worker->heap->unsettled_regions);
    }
    if (drain(worker, self->settling, deferring_settle_step, self) &&
        doom_unsettled(self->promoter.liveness, worker))
        STORE(&self->promoter.promotion.is_behind, false);
}
