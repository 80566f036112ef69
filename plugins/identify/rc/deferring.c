/* Counts the references in a vast new array beside the mutators.
 *
 * The pause that promotes the array arms its slots but does not read them. It keeps every other
 * young object too, in place, as the array may name any. From then on the array owes a count for
 * what each slot held in that pause. No decrement is applied until all are paid, so nothing that it
 * names dies.
 *
 * A cursor passes over the slots and pays for each. A slot that a mutator has written has its old
 * value in the log, and the pause that reads the log pays for that. A bit of `exceptions` says that
 * a slot ahead of the cursor has been paid for, or that one behind it has not. */
#include "rc.h"

#define STEP_WORDS ((size_t)512)
#define PREFETCH_AHEAD 16

/* Keeping a young object costs about as much as counting the slots in this many times its bytes. */
#define KEEPING_COST 2

static bool is_vast(const struct rc *self, const uintptr_t *region)
{
    const struct heap *heap = self->promoter.heap;
    return region[0] >= heap->large_base &&
           is_vast_array(&self->vast, type_of(heap->types, header_bits(region[0])),
                         region[1] - region[0]);
}

/* An array that is not promoted is forgotten at the end of the pause. A lone one is kept only if
 * something reaches it. */
void deferring_begin(struct rc *self, struct pass *pass, object_visitor *keep)
{
    const struct heap *heap = self->promoter.heap;
    size_t count = 0;
    size_t vast_bytes = 0;
    size_t small_bytes = 0;
    self->vast.has_young = false;
    FOR_EACH_ITEM (region, heap->young_regions) {
        count += is_vast(self, region);
        vast_bytes += is_vast(self, region) ? region[1] - region[0] : 0;
        small_bytes += region[0] < heap->large_base ? region[1] - region[0] : 0;
    }
    if (self->round->effort != EFFORT_BRIEF || !count || KEEPING_COST * small_bytes > vast_bytes ||
        self->deferred_count + count > MAX_DEFERRED)
        return;
    FOR_EACH_ITEM (region, heap->young_regions)
        if (is_vast(self, region))
            self->deferred[self->deferred_count++] =
                (struct deferred){region[0], 0, (region[1] - region[0]) / WORD_BYTES};
    FOR_EACH_ITEM (region, heap->young_regions) {
        if (count == 1 && is_vast(self, region))
            continue;
        for (uintptr_t at = region[0]; at < region[1]; at = next_young(at, region[1]))
            if (type_handle(header_bits(at)))
                keep(pass, at);
    }
}

static struct deferred *deferred_around(const struct rc *self, uintptr_t address)
{
    for (size_t i = 0; i < self->deferred_count; i++)
        if (address - self->deferred[i].object < self->deferred[i].words * WORD_BYTES)
            return (struct deferred *)&self->deferred[i];
    return NULL;
}

bool deferring_includes(const struct promoter *promoter, uintptr_t object)
{
    return deferred_around((const struct rc *)promoter, object);
}

/* What the program has read weakly may be named by nothing else. */
static void pay(const struct rc *self, struct worker *worker, const slot_word *slot, uintptr_t word)
{
    const struct promoter *promoter = &self->promoter;
    if (!is_reference(&promoter->heap->codec, word))
        return;
    uintptr_t object = referent(&promoter->heap->codec, word);
    DEBUG_ASSERT(count_of(self->counts, object), "what a deferred array names is mature");
    count_up(self->counts, worker, object, true);
    remember_slot(promoter->remembering, worker, flags_at(promoter->blocks, object), slot, object);
    if (promoter->promotion.has_weak)
        shade(promoter->tracing, worker, object);
    worker->tally.increments++;
}

struct reader {
    struct rc *self;
    struct worker *worker;
};

/* The old value of a slot in a run gets no decrement, and so needs no count. */
static void read_entry(void *context, struct log_entry entry, bool is_run)
{
    (void)is_run;
    const struct reader *reader = context;
    struct rc *self = reader->self;
    uintptr_t slot = (uintptr_t)entry.slot;
    const struct deferred *array = deferred_around(self, slot);
    if (!array)
        return;
    bool is_ahead = word_index(slot - array->object) >= array->cursor;
    if (is_ahead == bit_test(self->exceptions, word_index(slot)))
        return;
    bit_write(self->exceptions, word_index(slot), is_ahead, true);
    self->owed_count -= !is_ahead;
    pay(self, reader->worker, entry.slot, entry.old);
}

void deferring_read_log(struct rc *self, struct worker *worker)
{
    each_logged(self->promoter.barrier, read_entry, &(struct reader){self, worker});
}

/* Forgets the arrays that have died young, or are paid for. */
void deferring_update(struct rc *self, struct worker *worker)
{
    size_t kept = 0;
    bool has_unscanned = false;
    for (size_t i = 0; i < self->deferred_count; i++) {
        struct deferred array = self->deferred[i];
        if (!count_of(self->counts, array.object) ||
            (array.cursor == array.words && !self->owed_count))
            continue;
        self->deferred[kept++] = array;
        has_unscanned |= array.cursor < array.words;
    }
    self->deferred_count = kept;
    self->promoter.promotion.is_behind = kept != 0;
    if (has_unscanned && channel_is_empty(self->scan))
        lane_push(lane_of(worker, self->scan), 0);
}

/* The load acquires, and a mutator clears the slot's bit before it stores. So a value that is read
 * while the bit is still set is the one that the last pause left. */
static void pass_slot(struct rc *self, struct worker *worker, const slot_word *slot)
{
    size_t index = word_index((uintptr_t)slot);
    uintptr_t word = LOAD_ACQUIRE(slot);
    if (bit_test(self->exceptions, index)) {
        bit_write(self->exceptions, index, false, true);
    } else if (bit_test(self->promoter.barrier->unlogged, index)) {
        pay(self, worker, slot, word);
    } else {
        bit_write(self->exceptions, index, true, true);
        self->owed_count++;
    }
}

/* There is only ever one item, so one worker at a time takes these steps. */
static size_t scan_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    const struct heap *heap = worker->heap;
    struct deferred *array = self->deferred;
    lane_pop(lane_of(worker, self->scan));
    while (array->cursor == array->words)
        array++;
    size_t from = array->cursor;
    array->cursor = MIN(from + STEP_WORDS, array->words);
    const slot_word *last = (const slot_word *)array->object + array->words - 1;
    YIELD("deferred-scan");
    FOR_EACH_FIELD (slot, type_of(heap->types, header_bits(array->object)), array->object, from,
                    array->cursor) {
        uintptr_t ahead = referent(&heap->codec, LOAD(MIN(slot + PREFETCH_AHEAD, last)));
        __builtin_prefetch(count_byte(self->counts, ahead), 1);
        pass_slot(self, worker, slot);
    }
    size_t done = array->cursor - from;
    deferring_update(self, worker);
    return done;
}

void rc_count_arrays(void *state, struct worker *worker)
{
    drain(worker, ((struct rc *)state)->scan, scan_step, state);
}
