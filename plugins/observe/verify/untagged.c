/* Names plain pointers where a heap with tags expects a tagged word. The collector ignores them,
 * and so frees or moves their objects.
 *
 * An integer may equal an object's address in a correct program. So this prints a warning where the
 * other checks abort, once for the roots and once for each type. */
#include "verify.h"

#include <stdio.h>
#include <unistd.h>

struct search {
    lxr_visitor visitor;
    struct verify *self;
    uintptr_t holder; /* 0 for a root */
};

/* A plain pointer stays right if something else keeps its object alive, and that cannot move. */
static bool is_in_danger(const struct verify *self, uintptr_t object)
{
    const struct heap *heap = self->heap;
    uint32_t bits = header_bits(object);
    bool stays = heap->fixed_addresses || is_large(bits) ||
                 type_of(heap->types, bits)->details->is_fixed ||
                 bit_test(self->roots->held, word_index(object));
    return !stays || !bit_test(self->seen, word_index(object));
}

static void describe(const struct search *search, const slot_word *slot, char *text, size_t bytes)
{
    uintptr_t holder = search->holder;
    size_t offset = (uintptr_t)slot - holder;
    if (!holder)
        (void)snprintf(text, bytes, "the root at %p", (const void *)slot);
    else if (offset < object_bytes(holder, header_bits(holder)))
        (void)snprintf(text, bytes, "the field at offset %zu of %.100s object %p", offset,
                       name_of(search->self, holder), (void *)holder);
    else
        (void)snprintf(text, bytes, "a word that the trace callback of %.100s object %p visits",
                       name_of(search->self, holder), (void *)holder);
}

/* It avoids stdio's streams, which a stopped mutator may have locked. */
static void check_word(const struct search *search, const slot_word *slot)
{
    struct verify *self = search->self;
    uintptr_t word = *slot;
    if (!is_open(self->heap, word) || is_reference(&self->heap->codec, word) || word % WORD_BYTES ||
        !is_object(self, word) || !is_in_danger(self, word))
        return;
    size_t type =
        search->holder ? type_handle(header_bits(search->holder)) >> HEADER_TYPE_SHIFT : 0;
    if (self->reported_untagged[type])
        return;
    self->reported_untagged[type] = true;
    char place[256];
    char line[640];
    describe(search, slot, place, sizeof place);
    int length = snprintf(line, sizeof line,
                          "lxr: verify: before pause %llu, %s holds the plain address of %.100s "
                          "object %p; without a tag that is no reference, so the object may be "
                          "freed or moved: add the tag, unless the word is an integer\n",
                          (unsigned long long)self->heap->stats.epoch + 1, place,
                          name_of(self, word), (void *)word);
    (void)!write(STDERR_FILENO, line, (size_t)length);
}

static void check_words(lxr_visitor *visitor, slot_word *slots, size_t count)
{
    for (size_t i = 0; i < count; i++)
        check_word((struct search *)visitor, slots + i);
}

static void check_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    check_words(visitor, key, 1);
    check_words(visitor, value, value != NULL);
}

static void check_holder(struct verify *self, uintptr_t object)
{
    struct search search = {
        {&self->heap->codec, ignore_reference, check_entry, .words = check_words}, self, object};
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(self->heap->types, bits);
    FOR_EACH_FIELD (slot, type, object, 0, object_words(object, bits))
        check_word(&search, slot);
    visit_weak_fields(&search.visitor, type, object, 0, object_words(object, bits));
    visit_by_callback(&search.visitor, type, object);
}

void report_untagged(struct verify *self)
{
    const struct codec *codec = &self->heap->codec;
    if (!self->liveness || is_reference(codec, codec->base))
        return; /* nothing dies, or plain addresses are references */
    FOR_EACH_ITEM (slot, self->roots->untagged)
        check_word(&(struct search){.self = self}, (const slot_word *)*slot);
    FOR_EACH_ITEM (object, self->visited)
        check_holder(self, *object);
}
