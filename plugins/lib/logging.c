#include "lib/logging.h"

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
        old[lowest_bit(rest)] = LOAD(first + lowest_bit(rest));
    YIELD("barrier-read");
    fields = claim_unlogged(self->sole_mutator, word, fields);
    YIELD("barrier-claimed");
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

void logging_attach(struct logging *self, struct heap *heap,
                    __typeof__(self->barrier.record) record)
{
    self->barrier = (struct barrier){self,
                                     {heap->core->table(heap, "unlogged", BIT_TABLE_SHIFT)},
                                     heap->core->channel(heap, "log", CHANNEL_PAIRS),
                                     record};
    self->types = heap->types;
    barrier_provide(heap, &self->barrier);
}

void logging_connect(void *state, struct heap *heap)
{
    ((struct logging *)state)->sole_mutator = sole_mutator_find(heap);
}

/* Young objects need no barrier, and zeroing memory does not clear its unlog bits. */
void logging_prepare(void *state, uintptr_t start, uintptr_t end)
{
    const struct logging *self = state;
    table_fill(self->barrier.unlogged, start, end - start, false,
               LOAD_ACQUIRE(&self->sole_mutator->is_alone));
}
