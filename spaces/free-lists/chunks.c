#include "chunks.h"

/* The position of the size's highest bit, and the two bits after it. */
static unsigned class_of(size_t bytes)
{
    unsigned power = 63 - (unsigned)__builtin_clzll(bytes);
    return 4 * (power - lowest_bit(MIN_CHUNK_BYTES)) + (unsigned)(bytes >> (power - 2) & 3);
}

void chunks_add(struct chunks *self, uintptr_t start, size_t bytes)
{
    ASSERT(bytes >= MIN_CHUNK_BYTES && class_of(bytes) < SIZE_CLASSES, "a chunk has a class");
    struct free_chunk *chunk = (struct free_chunk *)start;
    struct free_chunk **list = &self->lists[class_of(bytes)];
    *chunk = (struct free_chunk){*list, list, bytes};
    if (chunk->next)
        chunk->next->link = &chunk->next;
    *list = chunk;
    self->used_classes |= 1ULL << class_of(bytes);
    bit_write(self->starts, word_index(start), true, true);
}

static struct free_chunk *remove_chunk(struct chunks *self, struct free_chunk *chunk)
{
    ASSERT(*chunk->link == chunk, "nothing has written to a free chunk");
    *chunk->link = chunk->next;
    if (chunk->next)
        chunk->next->link = chunk->link;
    bit_write(self->starts, word_index((uintptr_t)chunk), false, true);
    return chunk;
}

struct free_chunk *chunks_take(struct chunks *self, size_t bytes)
{
    unsigned first = bytes <= MIN_CHUNK_BYTES ? 0 : class_of(bytes - 1) + 1;
    for (uint64_t classes; (classes = self->used_classes & ~low_bits(first));) {
        unsigned size_class = lowest_bit(classes);
        if (self->lists[size_class])
            return remove_chunk(self, self->lists[size_class]);
        self->used_classes &= ~(1ULL << size_class);
    }
    return NULL;
}

struct free_chunk *chunks_search(struct chunks *self, size_t bytes)
{
    struct free_chunk *chunk = self->lists[class_of(MAX(bytes, MIN_CHUNK_BYTES))];
    while (chunk && chunk->bytes < bytes)
        chunk = chunk->next;
    return chunk ? remove_chunk(self, chunk) : NULL;
}

void chunks_remove_range(struct chunks *self, uintptr_t start, uintptr_t end)
{
    size_t last = word_index(end);
    for (size_t at = word_index(start); (at = bits_find(self->starts, at, last, true)) < last;)
        remove_chunk(self, (struct free_chunk *)(at * WORD_BYTES));
}

void chunks_check(const struct chunks *self, struct bitmap live)
{
    for (unsigned size_class = 0; size_class < SIZE_CLASSES; size_class++) {
        for (const struct free_chunk *chunk = self->lists[size_class]; chunk; chunk = chunk->next) {
            size_t first = word_index((uintptr_t)chunk);
            size_t end = first + chunk->bytes / WORD_BYTES;
            ASSERT(*chunk->link == chunk && bit_test(self->starts, first), "a chunk can be found");
            ASSERT(class_of(chunk->bytes) == size_class && self->used_classes >> size_class & 1,
                   "a chunk is in the list of its size");
            ASSERT(bits_find(live, first, end, true) == end, "a free chunk holds no mature object");
        }
    }
}
