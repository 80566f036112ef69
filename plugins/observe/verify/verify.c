/* The checks on fields and barriers, and the plugin's description. */
#include "verify.h"

static __attribute__((noreturn)) void refuse_field(const struct verify *self, uintptr_t object,
                                                   const slot_word *slot, const char *fault)
{
    fatal("verify: the field at offset %td of %s object %p %s",
          (const char *)slot - (const char *)object, name_of(self, object), (void *)object, fault);
}

struct weak_checker {
    lxr_visitor visitor;
    const struct verify *self;
    uintptr_t object;
};

/* The collector clears weak fields between pauses, so a cleared word proves nothing. */
static void check_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    const struct weak_checker *checker = (struct weak_checker *)visitor;
    const struct verify *self = checker->self;
    bool armed = bit_test(self->barrier->unlogged, word_index((uintptr_t)key));
    for (slot_word *slot = key; slot <= (value ? value : key); slot++) {
        slot_word *shadow = shadow_of(self, slot);
        if (self->after)
            *shadow = *slot;
        else if (armed && *slot != visitor->codec->cleared_word && *shadow != *slot &&
                 (is_reference(visitor->codec, *slot) || is_reference(visitor->codec, *shadow)))
            refuse_field(self, checker->object, slot,
                         "was written without the barrier; use lxr_weak_store once a safepoint has "
                         "passed");
    }
}

/* Replacing one word that is no reference by another needs no barrier. */
static void check_fields(void *state, uintptr_t object)
{
    const struct verify *self = state;
    const struct heap *heap = self->heap;
    uint32_t bits = header_bits(object);
    FOR_EACH_FIELD (slot, type_of(heap->types, bits), object, 0, object_words(object, bits)) {
        bool armed = bit_test(self->barrier->unlogged, word_index((uintptr_t)slot));
        slot_word *shadow = shadow_of(self, slot);
        if (armed == bit_test(self->logged, word_index((uintptr_t)slot)))
            refuse_field(self, object, slot,
                         armed ? "is both armed and logged; the collector is at fault"
                               : "is neither armed nor logged; the collector is at fault");
        if (self->after)
            *shadow = *slot;
        else if (armed && *shadow != *slot &&
                 (is_reference(&heap->codec, *slot) || is_reference(&heap->codec, *shadow)))
            refuse_field(self, object, slot,
                         "was written without the barrier; use lxr_store or LXR_STORE once a "
                         "safepoint has passed");
    }
    const struct type *type = type_of(heap->types, bits);
    struct weak_checker checker = {{&heap->codec, .weak = check_entry}, self, object};
    visit_weak_fields(&checker.visitor, type, object, 0, object_words(object, bits));
    if (type->details->trace)
        check_callback(self, object);
}

static void check_logged(void *state, struct log_entry entry, bool is_run)
{
    struct verify *self = state;
    const struct codec *codec = &self->heap->codec;
    uintptr_t shadow = *shadow_of(self, entry.slot);
    if (!bit_claim(self->logged, word_index((uintptr_t)entry.slot), true))
        fatal("verify: the slot at %p is in the log twice; the collector is at fault",
              (void *)entry.slot);
    if (is_run || entry.old == shadow)
        return;
    uintptr_t object = mature_around(self->liveness, (uintptr_t)entry.slot);
    if (!object)
        fatal("verify: the logged slot at %p is in no mature object; was it held across a "
              "safepoint without a root?",
              (void *)entry.slot);
    if (is_reference(codec, entry.old) || is_reference(codec, shadow))
        refuse_field(self, object, entry.slot,
                     "was written without the barrier before it was logged; use lxr_store or "
                     "LXR_STORE");
}

static void forget_logged(void *state, struct log_entry entry, bool is_run)
{
    (void)is_run;
    bit_write(((struct verify *)state)->logged, word_index((uintptr_t)entry.slot), false, true);
}

static void mark_logged(struct verify *self, bool logged)
{
    each_logged(self->barrier, logged ? check_logged : forget_logged, self);
    (logged ? mark_written : unmark_written)(self);
}

static void note_young(void *state, uintptr_t object)
{
    bit_write(((struct verify *)state)->young, word_index(object), true, true);
}

static void forget_young(void *state, uintptr_t object)
{
    bit_write(((struct verify *)state)->young, word_index(object), false, true);
}

static void check(struct verify *self, struct worker *worker, bool after)
{
    struct heap *heap = self->heap;
    self->after = after;
    each_young(heap->young_regions, note_young, self);
    each_young(heap->unsettled_regions, note_young, self);
    if (self->barrier) {
        mark_logged(self, true);
        each_mature(self->liveness, check_fields, self);
        each_young(heap->unsettled_regions, check_fields, self);
        mark_logged(self, false);
    }
    retrace(self, worker);
    each_young(heap->young_regions, forget_young, self);
    each_young(heap->unsettled_regions, forget_young, self);
}

static void verify_before(void *state, struct worker *worker)
{
    check(state, worker, false);
}

static void verify_after(void *state, struct worker *worker)
{
    check(state, worker, true);
}

static bool verify_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct verify *self = state;
    const struct services *core = heap->core;
    self->heap = heap;
    heap_enable_checks(heap);
    self->queue = core->channel(heap, "verify-queue", 0);
    self->visited = core->channel(heap, "verify-visited", 0);
    self->seen.base = core->table(heap, "verify-seen", BIT_TABLE_SHIFT);
    self->young.base = core->table(heap, "verify-young", BIT_TABLE_SHIFT);
    self->logged.base = core->table(heap, "verify-logged", BIT_TABLE_SHIFT);
    self->references = core->table(heap, "verify-references", 3);
    return true;
}

static void verify_connect(void *state, struct heap *heap)
{
    struct verify *self = state;
    self->liveness = liveness_find(heap);
    self->barrier = barrier_find(heap);
    self->weak_reads = weak_reads_find(heap);
    self->promotion = promotion_find(heap);
    self->roots = root_set_find(heap);
    self->shadow = self->barrier ? heap->core->table(heap, "verify-shadow", 0) : 0;
}

static const struct phase phases[] = {
    {"check-before", verify_before, NULL}, {"check-after", verify_after, NULL}, {0}};

static const struct component vtable = {
    .size = sizeof vtable, .attach = verify_attach, .connect = verify_connect, .phases = phases};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct verify),
    .kind = LXR_KIND_OBSERVE,
    .name = "verify",
    .summary =
        "retraces and checks the heap in every pause, checks every store, and poisons free memory",
    .vtable = &vtable,
};
