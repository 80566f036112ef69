#include "kit/logging.h"

/* As log_field, with one claim for all the fields that share the table word of `first`. */
static size_t log_word(const struct heap *heap, struct lane *log, slot_word *first, uint64_t fields)
{
    if (!fields)
        return 0;
    bit_word *word = bits_word(heap->unlogged, word_index((uintptr_t)first));
    fields &= LOAD_ACQUIRE(word);
    if (!fields)
        return 0;
    uintptr_t old[64];
    for (uint64_t rest = fields; rest; rest &= rest - 1)
        old[lowest_bit(rest)] = LOAD(first + lowest_bit(rest));
    YIELD("barrier-read");
    fields = claim_unlogged(heap, word, fields);
    YIELD("barrier-claimed");
    for (uint64_t rest = fields; rest; rest &= rest - 1)
        lane_push_pair(log, (uintptr_t)(first + lowest_bit(rest)), old[lowest_bit(rest)]);
    return count_bits(fields);
}

size_t log_fields(const struct heap *heap, struct lane *log, slot_word *first, uint64_t fields)
{
    unsigned offset = word_index((uintptr_t)first) & 63;
    size_t logged = log_word(heap, log, first - offset, fields << offset);
    return logged +
           (offset ? log_word(heap, log, first - offset + 64, fields >> (64 - offset)) : 0);
}

bool logging_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    *(struct heap **)state = heap;
    heap->unlogged.base = heap->core->table(heap, "unlogged", BIT_TABLE_SHIFT);
    heap->log = heap->core->channel(heap, "log", CHANNEL_PAIRS);
    return true;
}
