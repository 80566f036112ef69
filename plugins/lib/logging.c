#include "lib/logging.h"

#include "heap/budget.h"
#include "heap/visitor.h"

/* A bulk store is no safepoint, so no pause can bound the log that it fills. A pause reads this
 * much of it in about a millisecond. */
static bool needs_runs(const struct logging *self, const struct lane *log)
{
    return LOAD(&log->channel->packet_count) * PACKET_BYTES >=
           MIN(budget_buffer_bytes(self->heap), MIB);
}

/* Counts may be too high, so a decrement can be forgone: a trace then finds what has died. But one
 * that is marking has to hear of the old values. */
static void log_run(const struct logging *self, struct lane *log, slot_word *first, uint64_t fields,
                    const uintptr_t old[64])
{
    const struct codec *codec = &self->heap->codec;
    lane_push_pair(log, (uintptr_t)first + LOG_RUN, fields);
    for (; fields && LOAD(&self->tracing->stage) == TRACE_MARKING; fields &= fields - 1)
        if (is_reference(codec, old[lowest_bit(fields)]))
            shade_from_mutator(self->tracing, referent(codec, old[lowest_bit(fields)]));
}

/* `fields` were still armed after `old` was read, so those are their values at the last pause. */
static void save_uncounted(struct uncounted *uncounted, uintptr_t first, uint64_t fields,
                           const uintptr_t old[])
{
    if (!fields)
        return;
    lock_acquire(&uncounted->lock);
    for (; fields; fields &= fields - 1)
        lane_push_pair(&uncounted->saved, first + lowest_bit(fields) * WORD_BYTES,
                       old[lowest_bit(fields)]);
    lock_release(&uncounted->lock);
    YIELD("barrier-saved");
}

/* As log_field, with one claim for all the fields that share the table word of `first`. */
static size_t log_word(const struct logging *self, struct lane *log, slot_word *first,
                       uint64_t fields)
{
    if (!fields)
        return 0;
    bit_word *word = bits_word(self->barrier.unlogged, word_index((uintptr_t)first));
    fields &= LOAD_ACQUIRE(word);
    if (!fields)
        return 0;
    uintptr_t old[64];
    for (uint64_t rest = fields; rest; rest &= rest - 1)
        old[lowest_bit(rest)] = LOAD_ACQUIRE(first + lowest_bit(rest));
    YIELD("barrier-read");
    if (may_be_uncounted(self->uncounted))
        save_uncounted(self->uncounted, (uintptr_t)first,
                       fields & LOAD_ACQUIRE(word) &
                           LOAD(bits_word(self->uncounted->slots, word_index((uintptr_t)first))),
                       old);
    fields = claim_unlogged(self->sole_mutator, word, fields);
    YIELD("barrier-claimed");
    if (fields & (fields - 1) && needs_runs(self, log)) {
        log_run(self, log, first, fields, old);
        return count_bits(fields);
    }
    for (uint64_t rest = fields; rest; rest &= rest - 1)
        lane_push_pair(log, (uintptr_t)(first + lowest_bit(rest)), old[lowest_bit(rest)]);
    return count_bits(fields);
}

size_t log_fields(const struct logging *self, struct lane *log, slot_word *first, uint64_t fields)
{
    unsigned offset = word_index((uintptr_t)first) & 63;
    size_t logged = log_word(self, log, first - offset, fields << offset);
    return logged +
           (offset ? log_word(self, log, first - offset + 64, fields >> (64 - offset)) : 0);
}

/* Under the word's barrier_lock, once what the bit guards is logged. */
static void disarm(const struct logging *self, uintptr_t address)
{
    size_t index = word_index(address);
    claim_unlogged(self->sole_mutator, bits_word(self->barrier.unlogged, index),
                   1ULL << (index & 63));
}

/* The collector clears only entries that are armed, so a dead one is cleared here first. */
static size_t record_weak(void *state, struct logs *logs, slot_word *key, slot_word *value)
{
    const struct logging *self = state;
    struct lock *lock = barrier_lock(&self->barrier, (uintptr_t)key);
    lock_acquire(lock);
    bool is_armed = bit_test(self->barrier.unlogged, word_index((uintptr_t)key));
    if (is_armed) {
        if (is_dead_word(self->weak_reads, LOAD(key)))
            clear_entry(&self->heap->codec, key, value);
        lane_push_pair(&logs->weak, (uintptr_t)key | (value ? WORD_KEY : WORD_WEAK), LOAD(key));
        if (value)
            lane_push_pair(&logs->weak, (uintptr_t)value | WORD_VALUE, LOAD(value));
        if (may_be_uncounted(self->uncounted))
            save_uncounted(self->uncounted, (uintptr_t)key + SAVED_WEAK,
                           is_uncounted(self->uncounted, (uintptr_t)key) |
                               (value && is_uncounted(self->uncounted, (uintptr_t)value)) << 1,
                           (uintptr_t[]){LOAD(key), value ? LOAD(value) : 0});
        YIELD("weak-logged");
        disarm(self, (uintptr_t)key);
    }
    lock_release(lock);
    return is_armed;
}

struct saver {
    lxr_visitor visitor;
    struct lane *saved;
    uintptr_t holder;
};

static uintptr_t save_strong(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    struct saver *saver = (struct saver *)visitor;
    lane_push_pair(saver->saved, saver->holder + SAVED_BY_CALLBACK, object);
    return object;
}

static void save_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct saver *saver = (struct saver *)visitor;
    saver->holder += SAVED_WEAK;
    visit_entry_strongly(visitor, key, value);
    saver->holder -= SAVED_WEAK;
}

/* Under the object's barrier_lock, before its first change since the last pause. */
static void save_if_uncounted(const struct logging *self, uintptr_t object)
{
    struct uncounted *uncounted = self->uncounted;
    if (!is_uncounted(uncounted, object) || !is_unwritten(&self->barrier, object))
        return;
    struct saver saver = {
        {&self->heap->codec, save_strong, .weak = save_entry}, &uncounted->saved, object};
    lock_acquire(&uncounted->lock);
    lane_push_pair(saver.saved, object, 0);
    visit_by_callback(&saver.visitor, type_of(self->heap->types, header_bits(object)), object);
    lock_release(&uncounted->lock);
    YIELD("barrier-saved");
}

static void record_word(lxr_visitor *visitor, const slot_word *slot, enum word_kind kind)
{
    if (slot && is_reference(visitor->codec, *slot))
        lane_push(visitor->gathered, referent(visitor->codec, *slot) | kind);
}

static void record_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    record_word(visitor, key, value ? WORD_KEY : WORD_WEAK);
    record_word(visitor, value, WORD_VALUE);
}

/* For the triggers: an unchanged word costs a pause far less than a logged slot. */
#define WORDS_PER_SLOT 8

/* An object with more than this is likely to be written in every epoch, however short. So the rest
 * of its cost is a fixed one, like that of the roots, and calls for no pause. */
#define VAST_WORDS ((size_t)1024)

static void fill_snapshot(const struct logging *self, lxr_visitor *recorder, uintptr_t object)
{
    const struct barrier *barrier = &self->barrier;
    for (const struct kept_snapshot *kept = barrier->kept;
         kept < barrier->kept + barrier->kept_count; kept++) {
        if (kept->holder != object || !is_unwritten(barrier, object))
            continue;
        for (size_t i = 0; i < kept->count; i++)
            lane_push(recorder->gathered, kept->objects[i]);
        return;
    }
    visit_by_callback(recorder, type_of(self->heap->types, header_bits(object)), object);
}

/* Other writers wait at the lock until the snapshot is whole, or acquire the cleared bit. */
static size_t record_object(void *state, struct logs *logs, uintptr_t object)
{
    const struct logging *self = state;
    lxr_visitor recorder = {&self->heap->codec, .weak = record_entry,
                            .gathered = &logs->snapshots.lane};
    struct lock *lock = barrier_lock(&self->barrier, object);
    lock_acquire(lock);
    bool is_armed = bit_test(self->barrier.unlogged, word_index(object));
    if (is_armed) {
        save_if_uncounted(self, object);
        lane_push(&logs->written, object);
        lane_push(recorder.gathered, object | WORD_HOLDER);
        fill_snapshot(self, &recorder, object);
        YIELD("snapshot-taken");
        disarm(self, object);
        if (LOAD(&self->barrier.has_edits) && bit_test(self->barrier.edited, word_index(object)))
            bit_write(self->barrier.edited, word_index(object), false, false);
    }
    lock_release(lock);
    return is_armed ? 2 + MIN(recorder.count, VAST_WORDS) / WORDS_PER_SLOT : 0;
}

/* Another thread may have taken a snapshot since the caller looked. */
static void begin_edit(void *state, uintptr_t object)
{
    struct logging *self = state;
    struct lock *lock = barrier_lock(&self->barrier, object);
    lock_acquire(lock);
    save_if_uncounted(self, object);
    if (!LOAD(&self->barrier.has_edits))
        STORE(&self->barrier.has_edits, true);
    YIELD("edit-begun");
    if (bit_test(self->barrier.unlogged, word_index(object)))
        bit_write(self->barrier.edited, word_index(object), true, false);
    lock_release(lock);
}

static void arm_written(void *state, struct worker *worker)
{
    const struct barrier *barrier = state;
    FOR_EACH_ITEM (object, barrier->written) {
        bit_write(barrier->unlogged, word_index(*object), true, true);
        worker->items++;
    }
    channel_clear(barrier->written);
}

static bool has_written(void *state)
{
    return !channel_is_empty(((struct barrier *)state)->written);
}

const struct phase logging_phases[] = {{"flush", arm_written, has_written}, {0}};

void logging_attach(struct logging *self, struct heap *heap,
                    __typeof__(self->barrier.record) record)
{
    const struct services *core = heap->core;
    self->barrier =
        (struct barrier){.state = self,
                         .unlogged = {core->table(heap, "unlogged", BIT_TABLE_SHIFT)},
                         .log = core->channel(heap, "log", CHANNEL_PAIRS),
                         .weak_log = core->channel(heap, "weak-log", CHANNEL_PAIRS),
                         .written = core->channel(heap, "written", 0),
                         .snapshots = core->channel(heap, "snapshots", 0),
                         .edits = core->channel(heap, "edits", 0),
                         .edited = core->sparse_bitmap(heap, "edited"),
                         .locks = core->reserve(heap, BARRIER_LOCKS * sizeof(struct padded_lock)),
                         .record = record,
                         .record_weak = record_weak,
                         .record_object = record_object,
                         .begin_edit = begin_edit};
    self->heap = heap;
    barrier_provide(heap, &self->barrier);
}

void logging_connect(void *state, struct heap *heap)
{
    struct logging *self = state;
    self->sole_mutator = sole_mutator_find(heap);
    self->weak_reads = weak_reads_find(heap);
    self->uncounted = uncounted_find(heap);
    self->tracing = tracing_find(heap);
}

/* Young objects need no barrier, and zeroing memory does not clear its unlog bits. */
void logging_prepare(void *state, uintptr_t start, uintptr_t end)
{
    const struct logging *self = state;
    table_fill(self->barrier.unlogged, start, end - start, false,
               LOAD_ACQUIRE(&self->sole_mutator->is_alone));
}
