/* The checks on trace callbacks. The shadow of an object's header holds a checksum of the objects
 * that its callback visited at the end of the last pause, in any order. */
#include "verify.h"

#include <stdio.h>

struct summer {
    lxr_visitor visitor;
    uint64_t sum;
};

static uintptr_t add(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    ((struct summer *)visitor)->sum += address_hash(object, 0);
    return object;
}

static __attribute__((noreturn)) void refuse_change(const struct verify *self, uintptr_t object,
                                                    const char *when)
{
    fatal("verify: what the trace callback of %s object %p visits was changed %s lxr_will_write; "
          "call that first, and again after each safepoint",
          name_of(self, object), (void *)object, when);
}

static void check_holder(const struct verify *self, uintptr_t object, const char *function)
{
    if (!is_open(self->heap, object) || !is_object(self, object))
        fatal("verify: %p was passed to %s, but is no object; was it held across a safepoint "
              "without a root?",
              (void *)object, function);
}

/* The checksum becomes what the program has said that it will be. */
static void apply_edits(const struct verify *self)
{
    uintptr_t holder = 0;
    FOR_EACH_ITEM (item, self->barrier->edits) {
        uintptr_t object = *item & ~(uintptr_t)WORD_KIND_MASK;
        holder = *item & WORD_HOLDER ? object : holder;
        check_holder(self, object, "lxr_will_replace");
        uint64_t hash = *item & WORD_HOLDER ? 0 : address_hash(object, 0);
        *shadow_of(self, (slot_word *)holder) += *item & EDIT_LOST ? -hash : hash;
        /* The change may have come after a snapshot, or never. */
        if (self->barrier->has_unfinished_edits ||
            !bit_test(self->barrier->edited, word_index(holder)))
            bit_write(self->logged, word_index(holder), true, true);
    }
}

static void check_snapshot(const struct verify *self, uintptr_t object, uint64_t sum)
{
    if (object && bit_claim(self->logged, word_index(object), true) &&
        sum != *shadow_of(self, (slot_word *)object))
        refuse_change(self, object, "before the call of");
}

void mark_written(const struct verify *self)
{
    apply_edits(self);
    uintptr_t holder = 0;
    uint64_t sum = 0;
    FOR_EACH_ITEM (item, self->barrier->snapshots) {
        uintptr_t object = *item & ~(uintptr_t)WORD_KIND_MASK;
        if (!(*item & WORD_HOLDER)) {
            sum += address_hash(object, 0);
            continue;
        }
        check_snapshot(self, holder, sum);
        check_holder(self, holder = object, "lxr_will_write");
        sum = 0;
    }
    check_snapshot(self, holder, sum);
}

void unmark_written(const struct verify *self)
{
    const struct channel *logs[] = {self->barrier->edits, self->barrier->snapshots};
    for (size_t i = 0; i < 2; i++)
        FOR_EACH_ITEM (item, logs[i])
            if (*item & WORD_HOLDER)
                bit_write(self->logged, word_index(*item), false, true);
}

void check_callback(const struct verify *self, uintptr_t object)
{
    struct summer summer = {.visitor = {&self->heap->codec, .reach = add}};
    slot_word *shadow = shadow_of(self, (slot_word *)object);
    if (bit_test(self->logged, word_index(object)))
        return;
    visit_by_callback(&summer.visitor, type_of(self->heap->types, header_bits(object)), object);
    if (self->after)
        *shadow = summer.sum;
    else if (*shadow != summer.sum && bit_test(self->barrier->edited, word_index(object)))
        fatal("verify: the trace callback of %s object %p has gained or lost other references than "
              "lxr_will_replace was told of; name each, or call lxr_will_write",
              name_of(self, object), (void *)object);
    else if (*shadow != summer.sum)
        refuse_change(self, object, "without");
}

/* A word that a callback passes over may be anything, such as the stale half of a union. So it is
 * blamed only once the program has used the object that it names. */
struct search {
    lxr_visitor visitor;
    const struct verify *self;
    uintptr_t lost;
    bool was_visited;
    const slot_word *word; /* the one found */
    uintptr_t holder;
};

static uintptr_t compare(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    struct search *search = (struct search *)visitor;
    search->was_visited |= object == search->lost;
    return object;
}

static void search_object(void *context, uintptr_t object)
{
    struct search *search = context;
    const struct heap *heap = search->self->heap;
    uint32_t bits = header_bits(object);
    const struct type_details *details = type_of(heap->types, bits)->details;
    if (!details || !details->trace)
        return;
    const slot_word *words = (const slot_word *)object;
    for (size_t i = 1; i < object_words(object, bits) && !search->word; i++) {
        if (!is_reference(&heap->codec, words[i]) ||
            referent(&heap->codec, words[i]) != search->lost)
            continue;
        search->was_visited = false;
        each_reference(heap, object, &search->visitor);
        if (search->was_visited)
            return;
        search->word = &words[i];
        search->holder = object;
    }
}

bool explain_missed_word(const struct verify *self, uintptr_t lost, char *text, size_t text_bytes)
{
    struct search search = {{&self->heap->codec, .reach = compare}, self, .lost = lost};
    if (self->liveness)
        each_mature(self->liveness, search_object, &search);
    if (search.word)
        (void)snprintf(text, text_bytes,
                       "%.100s object %p has that address at offset %td, which its trace callback "
                       "does not visit",
                       name_of(self, search.holder), (void *)search.holder,
                       (const char *)search.word - (const char *)search.holder);
    return search.word;
}
