/* The verifier's own trace, which checks every reachable object and its count. */
#include "verify.h"

#include <stdio.h>

/* `slot` is a field of `holder`, or what its callback visited; or a root if `holder` is 0. */
struct referrer {
    uintptr_t holder;
    const slot_word *slot;
    bool by_callback;
};

static __attribute__((noreturn)) void refuse(const struct verify *self, struct referrer from,
                                             uintptr_t object, const char *fault)
{
    char place[256];
    char advice[384] = "the collector is at fault";
    if (from.by_callback)
        (void)snprintf(place, sizeof place, "the trace callback of %.100s object %p",
                       name_of(self, from.holder), (void *)from.holder);
    else if (from.holder)
        (void)snprintf(place, sizeof place, "the field at offset %td of %.100s object %p",
                       (const char *)from.slot - (const char *)from.holder,
                       name_of(self, from.holder), (void *)from.holder);
    else
        (void)snprintf(place, sizeof place, "the root at %p", (const void *)from.slot);
    if (!self->after && !explain_missed_word(self, object, advice, sizeof advice))
        (void)snprintf(advice, sizeof advice, "%swas it held across a safepoint without a root?",
                       from.by_callback ? "is that word a reference, and " : "");
    fatal("verify: %s pause %llu, %s refers to %p, which %s; %s", self->after ? "after" : "before",
          (unsigned long long)self->heap->stats.epoch + 1, place, (void *)object, fault, advice);
}

static const char *mature_fault(const struct verify *self, uintptr_t object, uint32_t bits)
{
    const struct heap *heap = self->heap;
    if (object >= heap->large_base)
        return self->liveness->large->around(self->liveness->large->state,
                                             object + object_bytes(object, bits) - 1) == object
                   ? NULL
                   : "lies in free pages";
    size_t end = word_index(object + object_bytes(object, bits));
    if (block_at(self->liveness->blocks, object)->state == BLOCK_FREE)
        return "lies in a free block";
    if (bits_find(self->liveness->live, word_index(object), end, false) != end)
        return "lies partly in a hole";
    return NULL;
}

bool is_object(const struct verify *self, uintptr_t address)
{
    return bit_test(self->young, word_index(address)) ||
           (self->liveness && is_mature_object(self->liveness, address));
}

/* It reads the header only once the tables say that there is one. */
static const char *object_fault(const struct verify *self, uintptr_t object)
{
    const struct heap *heap = self->heap;
    bool mature = self->liveness && is_mature_object(self->liveness, object);
    if (!is_object(self, object))
        return "is no object, or has moved or been reclaimed";
    uint32_t bits = header_bits(object);
    if (bits & HEADER_FORWARDED)
        return "has moved";
    if (!type_name(heap->types, bits) || is_large(bits) != (object >= heap->large_base))
        return "has a damaged header, or a type that was never defined";
    return mature ? mature_fault(self, object, bits) : NULL;
}

static void visit(struct verify *self, struct worker *worker, struct referrer from,
                  uintptr_t object)
{
    if (!is_open(self->heap, object))
        refuse(self, from, object, "is no object");
    uint8_t *references = references_to(self, object);
    bool first = bit_claim(self->seen, word_index(object), true);
    /* All roots together hold one count, and they are visited first. */
    if (self->after && (from.holder || first) && *references < UINT8_MAX)
        ++*references;
    if (!first)
        return;
    const char *fault = object_fault(self, object);
    if (fault)
        refuse(self, from, object, fault);
    lane_push(lane_of(worker, self->queue), object);
    lane_push(lane_of(worker, self->visited), object);
}

struct retracer {
    lxr_visitor visitor;
    struct verify *self;
    struct worker *worker;
    struct referrer from;
};

static uintptr_t reach(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct retracer *retracer = (struct retracer *)visitor;
    retracer->from.slot = slot;
    visit(retracer->self, retracer->worker, retracer->from, object);
    return object;
}

/* An entry that is waiting to be cleared is as good as empty. */
static void reach_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct retracer *retracer = (struct retracer *)visitor;
    if (!is_dead_word(retracer->self->weak_reads, *key))
        visit_entry_strongly(visitor, key, value);
}

static void scan(struct verify *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(self->heap->types, bits);
    struct retracer retracer = {
        {&self->heap->codec, reach, .weak = reach_entry}, self, worker, {.holder = object}};
    FOR_EACH_FIELD (slot, type, object, 0, object_words(object, bits))
        visit_slot(&retracer.visitor, slot);
    visit_weak_fields(&retracer.visitor, type, object, 0, object_words(object, bits));
    retracer.from.by_callback = true;
    visit_by_callback(&retracer.visitor, type, object);
    if (type->details->is_aligned && object % (2 * WORD_BYTES))
        fatal("verify: %s object %p has lost its alignment; the collector is at fault",
              name_of(self, object), (void *)object);
}

static void visit_held(void *retracer, uintptr_t object)
{
    reach(retracer, object, NULL);
}

static void check_count(const struct verify *self, uintptr_t object)
{
    struct counts counts = self->liveness ? self->liveness->starts : (struct counts){0};
    unsigned references = *references_to(self, object);
    bool is_exact = counts.base && !(self->promotion && self->promotion->is_behind);
    if (is_exact && count_of(counts, object) < MIN(references, count_stuck(counts)))
        fatal(
            "verify: %s object %p has a count of %u, but %u references; the collector is at fault",
            name_of(self, object), (void *)object, count_of(counts, object), references);
}

/* Weak fields are followed too: until they are cleared, the program can read them. A finalizable
 * object is intact until it has been taken from the queue. */
void retrace(struct verify *self, struct worker *worker)
{
    each_held(self->heap, self->roots, visit_held,
              &(struct retracer){.self = self, .worker = worker});
    FOR_EACH_ITEM (object, self->roots->pinned)
        visit(self, worker, (struct referrer){.slot = object}, *object);
    FOR_EACH_ITEM (slot, self->roots->slots)
        visit(self, worker, (struct referrer){.slot = (slot_word *)*slot},
              referent(&self->heap->codec, *(slot_word *)*slot));
    for (size_t i = 0; i < self->roots->finalizers.count; i++)
        visit(self, worker, (struct referrer){.slot = &self->roots->finalizers.objects[i]},
              self->roots->finalizers.objects[i]);

    struct lane *queue = lane_of(worker, self->queue);
    for (; lane_has_more(queue); worker->items++)
        scan(self, worker, lane_pop(queue));

    lane_flush(lane_of(worker, self->visited));
    if (!self->after)
        report_untagged(self);
    FOR_EACH_ITEM (object, self->visited) {
        check_count(self, *object);
        *references_to(self, *object) = 0;
        bit_write(self->seen, word_index(*object), false, true);
    }
    channel_clear(self->visited);
}
