/* The marker's part for trace callbacks and weak entries, nearly all of it beside the mutators.
 *
 * A callback reads memory that a mutator may be about to change or free. The mutator first calls
 * lxr_will_write, or lxr_will_replace, which marks the object as written under barrier_lock. The
 * marker runs the callback under the same lock, and only if it is unwritten. So either the callback
 * comes first, sees the object as the last pause left it, and holds up the writer; or it does not
 * run, and the next pause runs it. Whatever the mutator removes in between is in the barrier's
 * snapshot or edits, and is shaded when it is dropped. tests/models/callbacks.pml checks this
 * argument.
 *
 * An ephemeron's value is marked once its key is. If the key is not marked yet, the value waits in
 * an index. An entry may be gone by then, and marking its value is then needless but harmless. */
#include "satb.h"

#include "lib/tidying.h"

#define STEP_ITEMS 256

/* The heap cannot have many more keys than this allows for, so the index seldom has to grow. */
#define BYTES_PER_KEY 64

static uintptr_t mark_strong(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct callback_marker *marker = (struct callback_marker *)visitor;
    remember_visited(&marker->rememberer, slot, object);
    if (!is_marked(marker->self, object))
        lane_push(marker->shaded, object);
    return object;
}

/* A mutator may be storing to a weak field. That is logged, and the pause lists the entry anew. */
static void mark_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct callback_marker *marker = (struct callback_marker *)visitor;
    const struct codec *codec = visitor->codec;
    uintptr_t key_word = LOAD(key);
    uintptr_t value_word = value ? LOAD(value) : 0;
    bool waits =
        is_reference(codec, key_word) && !is_marked(marker->self, referent(codec, key_word));
    marker->has_unmarked_key |= waits;
    remember_word(&marker->rememberer, key);
    remember_word(&marker->rememberer, value);
    if (!is_reference(codec, value_word) || is_marked(marker->self, referent(codec, value_word)))
        return;
    if (waits)
        lane_push_pair(lane_of(marker->rememberer.worker, marker->self->tracing.ephemerons),
                       referent(codec, key_word), referent(codec, value_word));
    else
        lane_push(marker->shaded, referent(codec, value_word));
}

void satb_open_marker(struct callback_marker *marker, struct satb *self, struct worker *worker)
{
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    *marker = (struct callback_marker){
        .visitor = {&self->heap->codec, mark_strong, .weak = mark_entry,
                    .gathered = is_remembering(self->remembering) ? NULL : shaded},
        self,
        shaded,
        {self->remembering, self->blocks, .worker = worker}};
}

void satb_scan_weak(struct satb *self, struct worker *worker, struct chunk chunk, uintptr_t item)
{
    struct callback_marker marker;
    satb_open_marker(&marker, self, worker);
    visit_weak_in(&marker.visitor, self->heap, chunk);
    if (marker.has_unmarked_key)
        lane_push(lane_of(worker, self->tracing.weak_fields), item);
}

size_t satb_scan_callback(struct callback_marker *marker, uintptr_t object)
{
    struct satb *self = marker->self;
    marker->rememberer.holder = object;
    marker->rememberer.last_block = marker->visitor.count = 0;
    marker->has_unmarked_key = false;
    hold_barrier_lock(self->barrier, &marker->held, object);
    bool runs = is_unwritten(self->barrier, object);
    YIELD("mark-callback");
    if (runs)
        visit_by_callback(&marker->visitor, type_of(self->heap->types, header_bits(object)),
                          object);
    if (!runs || marker->has_unmarked_key)
        lane_push(
            lane_of(marker->rememberer.worker, runs ? self->tracing.weak_callbacks : self->busy),
            object);
    return marker->visitor.count;
}

/* Nothing is being marked during this step. So a key is either marked by now, or will
 * be put on `marked` when it is. */
size_t satb_index_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct lane *ephemerons = lane_of(worker, self->tracing.ephemerons);
    size_t done = 0;
    lock_acquire(&self->index_lock);
    for (; done < STEP_ITEMS && !lane_is_empty(ephemerons); done++) {
        uintptr_t value = lane_pop(ephemerons);
        uintptr_t key = lane_pop(ephemerons);
        if (is_marked(self, key)) {
            lane_push(lane_of(worker, self->tracing.shaded), value);
            continue;
        }
        if (!self->index.buckets)
            key_index_open(&self->index, self->tracing.ephemerons->pool,
                           LOAD(&self->heap->stats.mature_bytes) / BYTES_PER_KEY);
        key_index_add(&self->index, key, value);
    }
    lock_release(&self->index_lock);
    return done;
}

size_t satb_wake_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct lane *marked = lane_of(worker, self->marked);
    size_t done = 0;
    lock_acquire(&self->index_lock);
    for (; done < STEP_ITEMS && !lane_is_empty(marked); done++)
        for (struct waiter *waiter = key_index_take(&self->index, lane_pop(marked)); waiter;
             waiter = waiter->next)
            lane_push(lane_of(worker, self->tracing.shaded), waiter->item);
    lock_release(&self->index_lock);
    return done;
}

/* No mark changes while weak fields are being cleared, and no object that one names is freed: each
 * holds a count. A young object has none. */
bool satb_is_dead(void *state, uintptr_t word)
{
    const struct satb *self = state;
    const struct codec *codec = &self->heap->codec;
    return is_reference(codec, word) && !is_marked(self, referent(codec, word)) &&
           count_of(self->liveness.starts, referent(codec, word));
}

struct clearer {
    lxr_visitor visitor;
    struct satb *self;
    size_t count;
};

static void clear_if_dead(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct clearer *clearer = (struct clearer *)visitor;
    if (!satb_is_dead(clearer->self, *key))
        return;
    clear_entry(visitor->codec, key, value);
    clearer->count++;
}

/* The program reads these words plainly, so they are cleared before it runs again. */
void satb_clear_callbacks(struct satb *self, struct worker *worker)
{
    const struct tidier tidier = {self->promotion, &self->tracing, self->remembering, self->blocks};
    FOR_EACH_ITEM (object, self->tracing.weak_callbacks) {
        *listed_slot(&self->tracing, self->tracing.weak_callbacks, *object) = 0;
        if (!count_of(self->liveness.starts, *object)) /* counting has freed it since */
            continue;
        const struct type *type = type_of(self->heap->types, header_bits(*object));
        struct clearer clearer = {{&self->heap->codec, ignore_reference, .weak = clear_if_dead},
                                  .self = self};
        visit_by_callback(&clearer.visitor, type, *object);
        if (clearer.count && type->details->weak_cleared)
            tidy(&tidier, worker, *object);
        worker->items += clearer.count;
    }
    channel_clear(self->tracing.weak_callbacks);
}

/* A mutator that disarms a dead entry clears it first. */
static void clear_field_if_dead(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct clearer *clearer = (struct clearer *)visitor;
    const struct barrier *barrier = clearer->self->barrier;
    clearer->count++;
    if (!satb_is_dead(clearer->self, LOAD_ACQUIRE(key)))
        return;
    YIELD("weak-clear");
    struct lock *lock = barrier_lock(barrier, (uintptr_t)key);
    lock_acquire(lock);
    if (bit_test(barrier->unlogged, word_index((uintptr_t)key)))
        clear_entry(visitor->codec, key, value);
    lock_release(lock);
}

/* As in marking, what has taken the place of a listed object can be looked at without harm. */
size_t satb_clear_fields_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    const struct codec *codec = &self->heap->codec;
    struct lane *lane = lane_of(worker, self->tracing.weak_fields);
    struct clearer clearer = {{codec, .weak = clear_field_if_dead}, .self = self};
    for (; clearer.count < STEP_ITEMS && !lane_is_empty(lane); clearer.count++) {
        uintptr_t item = lane_pop(lane);
        STORE(listed_slot(&self->tracing, self->tracing.weak_fields, item), 0);
        if (count_of(self->liveness.starts, is_chunk(item) ? chunk_object(codec, item) : item))
            visit_weak_in(&clearer.visitor, self->heap,
                          is_chunk(item) ? chunk_of(codec, item)
                                         : small_part(item, header_bits(item)));
    }
    return clearer.count;
}
