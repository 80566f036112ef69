/* Promotion's part for trace callbacks and weak fields.
 *
 * Every word that a mature object's callback visited at the last pause holds a count. Before the
 * object is written, the barrier takes a snapshot of those words, and the pause compares that with
 * what the callback visits now. Only the differences are counted. A visited word may be a
 * temporary, so it is followed at once, and never queued. */
#include "lib/promotion.h"
#include "lib/snapshots.h"

/* The clock is read once for a batch of written objects. The costs are those of a slow machine. */
#define BATCH_OBJECTS 32
#define SMALL_OBJECT_NS ((uint64_t)500)
#define CHANGE_NS ((uint64_t)150) /* with the empty entries that a table keeps for each new one */
#define GATHER_NS ((uint64_t)2)

#define PREFETCH_AHEAD ((size_t)16)

#define STEP_CALLBACKS 128
#define KEPT_OBJECT_WORDS ((size_t)32768) /* a smaller object is soon visited again */

struct follower {
    struct comparison comparison; /* with no snapshot, unless the object was written */
    struct pass pass;
    struct rememberer rememberer;
    uintptr_t part; /* the object or chunk whose weak fields it is visiting, if that is known */
    size_t count;   /* of the references followed */
    struct lane *gained; /* if nothing moves: takes their objects, to be counted in bulk */
    size_t searches;     /* words and entries that the visitor did not find known at once */
    bool has_deferred;
};

/* A weak word that is gone kept nothing alive, so the trace need not hear of it. */
static void drop_word(const struct promoter *self, struct worker *worker, uintptr_t object_and_kind)
{
    uintptr_t object = object_and_kind & ~(uintptr_t)WORD_KIND_MASK;
    if (object == object_and_kind)
        drop_reference(self, worker, object);
    else if (self->promotion.dropped)
        lane_push(lane_of(worker, self->weakly_dropped), object);
}

static void drop_compared(struct comparison *comparison, uintptr_t word)
{
    const struct pass *pass = &((struct follower *)comparison)->pass;
    drop_word(pass->self, pass->worker, word);
}

static uintptr_t follow_strong(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct follower *follower = (struct follower *)visitor;
    const struct pass *pass = &follower->pass;
    remember_visited(&follower->rememberer, slot, object);
    if (follower->gained) {
        lane_push(follower->gained, object);
        return object;
    }
    follower->count++;
    uintptr_t present = survive(pass, object, NULL);
    count_survivor(pass, present, true);  /* a word visited twice names a copy by now */
    if (present != object && !pass->solo) /* the callback may go on to read the copy */
        pass->self->moves->await_copy(pass->self->moves->state, object);
    return present;
}

static uintptr_t follow_if_changed(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    ((struct follower *)visitor)->searches++;
    return comparison_keeps((struct comparison *)visitor, object)
               ? object
               : follow_strong(visitor, object, slot);
}

/* Returns the object whose count the word has taken over, or 0. */
static uintptr_t take_over(struct follower *follower, const slot_word *slot, enum word_kind kind,
                           bool *has_changed)
{
    const struct codec *codec = &follower->pass.codec;
    if (!slot || !is_reference(codec, *slot))
        return 0;
    uintptr_t object = referent(codec, *slot);
    if (comparison_keeps(&follower->comparison, object | kind))
        return object;
    *has_changed = true;
    return 0;
}

void note_weak(const struct promoter *self)
{
    if (!LOAD(&self->promotion.has_weak))
        STORE((bool *)&self->promotion.has_weak, true);
}

static bool names_mature(const struct pass *pass, const slot_word *slot)
{
    uintptr_t object = referent(&pass->codec, *slot);
    return is_reference(&pass->codec, *slot) && !(flags_of(pass, object) & BLOCK_ALL_YOUNG) &&
           count_of(pass->counts, object);
}

/* Has the trace judge the entry when its marking ends, as if the marker had come upon it now. */
static void list_for_judging(struct follower *follower, const slot_word *key)
{
    const struct promoter *self = follower->pass.self;
    uintptr_t holder = follower->rememberer.holder;
    uintptr_t item = holder ? holder : follower->part;
    if (!item) {
        item = mature_around(self->liveness, (uintptr_t)key);
        if (!item) /* lazy promotion has yet to reach it, and will hand it to the marker */
            return;
        if (item >= self->heap->large_base)
            item = chunk_item(&self->heap->codec, item, word_index((uintptr_t)key - item));
    }
    struct channel *list = holder ? self->tracing->weak_callbacks : self->tracing->weak_fields;
    uintptr_t *slot = listed_slot(self->tracing, list, item);
    if (LOAD(slot) != item)
        lane_push(lane_of(follower->pass.worker, list), item);
    STORE(slot, item);
}

/* Counts an entry whose key only a trace can find dead. Shading the key would keep it alive for as
 * long as the program goes on writing the entry, or moving it. */
static void follow_mature_entry(struct follower *follower, const slot_word *key, slot_word *value)
{
    const struct pass *pass = &follower->pass;
    const struct tracing *tracing = pass->self->tracing;
    uintptr_t object = referent(&pass->codec, *key);
    bool is_in_doubt = tracing->shading && !bit_test(tracing->marks, word_index(object));
    count_survivor(pass, object, true);
    if (is_in_doubt)
        list_for_judging(follower, key);
    if (!value || !is_reference(&pass->codec, *value))
        return;
    if (is_in_doubt && names_mature(pass, value)) {
        count_survivor(pass, referent(&pass->codec, *value), true);
        lane_push_pair(lane_of(pass->worker, tracing->ephemerons), object,
                       referent(&pass->codec, *value));
    } else {
        static const slot_word living_key = 0;
        defer_entry(&pass->self->closure, pass->worker, (slot_word *)&living_key, value);
    }
}

/* An entry that has changed in either word is counted anew in both. During a trace, so is one whose
 * value may have had another key: the marker may have left the value waiting for that key. */
static void follow_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct follower *follower = (struct follower *)visitor;
    const struct promoter *self = follower->pass.self;
    struct worker *worker = follower->pass.worker;
    follower->searches++;
    bool has_mature_key = names_mature(&follower->pass, key);
    bool has_changed = !has_mature_key && is_reference(visitor->codec, *key);
    uintptr_t old_key =
        has_mature_key ? take_over(follower, key, value ? WORD_KEY : WORD_WEAK, &has_changed) : 0;
    uintptr_t word_after_key = old_key ? comparison_peek(&follower->comparison) : 0;
    uintptr_t old_value = take_over(follower, value, WORD_VALUE, &has_changed);
    has_changed |=
        old_value && word_after_key != (old_value | WORD_VALUE) && self->tracing->shading;
    if (!has_changed)
        return;
    if (old_key)
        drop_word(self, worker, old_key | WORD_WEAK);
    if (old_value)
        drop_word(self, worker, old_value | WORD_WEAK);
    follower->count++;
    note_weak(self);
    remember_word(&follower->rememberer, key);
    remember_word(&follower->rememberer, value);
    if (has_mature_key)
        follow_mature_entry(follower, key, value);
    else
        follower->has_deferred |= defer_entry(&self->closure, worker, key, value);
}

INLINE struct follower follower_for(const struct promoter *self, struct worker *worker)
{
    return (struct follower){
        .comparison = {{&self->heap->codec, follow_strong, .weak = follow_entry},
                       .drop = drop_compared},
        .pass = pass_for(self, worker, self->promotion.starts, worker->solo),
        .rememberer = {self->remembering, self->blocks, .worker = worker},
    };
}

/* The slots of a callback's words matter only if objects move. */
static void gather_if_in_place(struct follower *follower)
{
    const struct promoter *self = follower->pass.self;
    struct worker *worker = follower->pass.worker;
    if (self->moves && !follower->pass.is_lazy)
        return;
    follower->gained =
        lane_of(worker, follower->pass.is_lazy ? self->promotion.lazy_increments : self->gained);
    if (!is_remembering(self->remembering))
        follower->comparison.visitor.gathered = follower->gained;
}

static void run_callback(struct follower *follower, uintptr_t object)
{
    const struct promoter *self = follower->pass.self;
    const struct type *type = type_of(self->heap->types, header_bits(object));
    follower->rememberer.holder = object;
    follower->rememberer.last_block = 0;
    follower->has_deferred = false;
    visit_by_callback(&follower->comparison.visitor, type, object);
    if (follower->has_deferred)
        queue_weak_cleared(&self->closure, follower->pass.worker, type, object);
}

static size_t lane_total(const struct lane *lane)
{
    return lane ? lane_count(lane) + lane->channel->packet_count * PACKET_ITEMS : 0;
}

/* Counts all that was gathered. A survivor that has only a callback needs no other queue. */
static void count_gained(struct follower *follower)
{
    const struct promoter *self = follower->pass.self;
    const struct pass pass = follower->pass;
    struct lane *gained = lane_of(pass.worker, self->gained);
    struct shape shape = NO_SHAPE;
    for (size_t runs = 0; lane_has_more(gained); follower->count++) {
        __builtin_prefetch(
            count_byte(pass.counts, *(gained->top - MIN(lane_count(gained), PREFETCH_AHEAD))), 1);
        uintptr_t object = lane_pop(gained);
        bool runs_now = runs < STEP_CALLBACKS && pass.solo && !count_of(pass.counts, object) &&
                        !self->closure.records_reached &&
                        shape_is_bare(&shape, self->heap->types, header_bits(object)) &&
                        claim_in_place(object, true).promoted;
        if (!runs_now) {
            count_survivor(&pass, survive(&pass, object, NULL), false);
            continue;
        }
        keep_in_place(&pass, object, shape.bits);
        pass.worker->tally.promoted_objects++;
        count_up(pass.counts, pass.worker, object, true);
        run_callback(follower, object);
        runs++;
    }
}

size_t follow_callbacks(const struct promoter *self, struct worker *worker)
{
    struct follower follower = follower_for(self, worker);
    struct lane *work = follower.pass.work;
    gather_if_in_place(&follower);
    for (size_t i = 0;
         i < STEP_CALLBACKS && !lane_is_empty(work) && is_callback_item(work->top[-1]); i++)
        run_callback(&follower, lane_pop(work) & ~CALLBACK_ITEM);
    count_gained(&follower);
    return follower.count;
}

void defer_weak_fields(const struct promoter *self, struct worker *worker, struct chunk chunk)
{
    struct follower follower = follower_for(self, worker);
    follower.part = chunk.object >= self->heap->large_base
                        ? chunk_item(&self->heap->codec, chunk.object, chunk.from)
                        : chunk.object;
    visit_weak_in(&follower.comparison.visitor, self->heap, chunk);
}

void note_special(const struct promoter *self, const struct type *type, uintptr_t object)
{
    note_if_fixed(self->liveness, type, object);
    if (type->details->weak_cleared) /* it drops references unseen, which a trace cannot bear */
        note_weak(self);
}

void promote_special(const struct promoter *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(self->heap->types, bits);
    const struct type_details *details = type->details;
    note_special(self, type, object);
    if (details->has_weak_fields)
        defer_weak_fields(self, worker, small_part(object, bits));
    if (details->trace)
        lane_push(lane_of(worker, self->promotion.slots), object | CALLBACK_ITEM);
}

/* See barrier.kept. No later phase can change what it says, as nothing moves or is weak. */
static void compare_and_keep(struct follower *follower, uintptr_t object)
{
    const lxr_visitor *visitor = &follower->comparison.visitor;
    struct barrier *barrier = (struct barrier *)follower->pass.self->barrier;
    const struct packet *packet = follower->comparison.packet;
    const uintptr_t *first = visitor->known;
    size_t words = visitor->count;
    size_t searches = follower->searches;
    run_callback(follower, object);
    if (visitor->count - words < KEPT_OBJECT_WORDS || !follower->pass.self->heap->fixed_addresses ||
        follower->searches != searches || follower->comparison.packet != packet ||
        visitor->known - first > KEPT_SNAPSHOT_WORDS || barrier->kept_count == KEPT_SNAPSHOTS)
        return;
    struct kept_snapshot *kept = &barrier->kept[barrier->kept_count++];
    *kept = (struct kept_snapshot){.holder = object};
    for (; first != visitor->known; first++)
        kept->objects[kept->count++] = *first;
}

/* Returns false at the end of the snapshots. */
static bool read_some_snapshots(struct follower *follower)
{
    size_t done = 0;
    for (uintptr_t object;
         done < BATCH_OBJECTS && (object = comparison_next_holder(&follower->comparison)); done++)
        compare_and_keep(follower, object);
    follower->pass.worker->items += done;
    return done == BATCH_OBJECTS;
}

/* A callback may take long over words that it never visits, so a vast object shows only in the
 * time: what small objects and changed words do not account for. */
static void read_snapshots(const struct promoter *self, struct worker *worker)
{
    struct follower follower = follower_for(self, worker);
    lxr_visitor *visitor = &follower.comparison.visitor;
    gather_if_in_place(&follower);
    visitor->reach = follow_if_changed;
    visitor->compares = true;
    visitor->lost = self->promotion.dropped ? lane_of(worker, self->promotion.dropped) : NULL;
    comparison_start(&follower.comparison, self->barrier->snapshots);
    uint64_t start_ns = clock_ns();
    for (bool more = true; more;) {
        size_t followed = follower.count;
        size_t gathered = lane_total(follower.gained);
        more = read_some_snapshots(&follower);
        uint64_t now_ns = clock_ns();
        worker->fixed_ns += saturating_subtract(
            now_ns - start_ns,
            BATCH_OBJECTS * SMALL_OBJECT_NS + (follower.count - followed) * CHANGE_NS +
                saturating_subtract(lane_total(follower.gained), gathered) * GATHER_NS);
        start_ns = now_ns;
    }
    visitor->reach = follow_strong;
    visitor->compares = false;
    count_gained(&follower);
    worker->tally.increments +=
        self->promotion.dropped && !self->promotion.is_behind ? follower.count : 0;
    channel_clear(self->barrier->snapshots);
}

static void read_weak_log(const struct promoter *self, struct worker *worker)
{
    const struct codec *codec = &self->heap->codec;
    struct follower follower = follower_for(self, worker);
    FOR_EACH_ITEM (pair, self->barrier->weak_log) {
        slot_word *slot = (slot_word *)(pair[0] & ~(uintptr_t)WORD_KIND_MASK);
        enum word_kind kind = pair[0] & WORD_KIND_MASK;
        if (pair + 2 * PREFETCH_AHEAD < packet_->items + packet_->count)
            __builtin_prefetch((const void *)pair[2 * PREFETCH_AHEAD], 1);
        if (is_reference(codec, pair[1]))
            drop_word(self, worker, referent(codec, pair[1]) | kind);
        if (kind == WORD_VALUE)
            continue;
        bit_write(self->barrier->unlogged, word_index((uintptr_t)slot), true, true);
        follow_entry(&follower.comparison.visitor, slot, kind == WORD_KEY ? slot + 1 : NULL);
        worker->items++;
    }
    channel_clear(self->barrier->weak_log);
}

void promoter_read_special_logs(const struct promoter *self, struct worker *worker)
{
    ((struct barrier *)self->barrier)->kept_count = 0;
    if (!channel_is_empty(self->barrier->snapshots))
        read_snapshots(self, worker);
    if (!channel_is_empty(self->barrier->weak_log))
        read_weak_log(self, worker);
}
