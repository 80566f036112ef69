/* Builds and updates the inverted index: an open-addressed table of terms. */
#include "run/workloads/index.h"

#include <string.h>

#define FIRST_TABLE_SLOTS 1024

struct corpus corpus;
static uint32_t term_count;

struct bytes *bytes_new(mutator *m, const void *text, size_t count)
{
    struct bytes *bytes = allocate(m, DATA, sizeof *bytes + count);
    bytes->count = (uint32_t)count;
    memcpy(bytes->values, text, count);
    return bytes;
}

struct bytes *word_new(mutator *m, const char *text)
{
    size_t count = 0;
    while (text[count] != ' ')
        count++;
    return bytes_new(m, text, count);
}

static uint64_t bytes_fold(uint64_t checksum, const struct bytes *bytes)
{
    for (uint32_t i = 0; i < bytes->count; i++)
        checksum = fold(checksum, bytes->values[i]);
    return checksum;
}

/* The slot that holds the term for `word`, or the empty one that would. */
static uint32_t slot_of(const struct array *table, const struct bytes *word)
{
    uint32_t mask = table->count - 1;
    for (uint32_t slot = mix(bytes_fold(0, word)) & mask;; slot = (slot + 1) & mask) {
        const struct term *term = table->items[slot];
        if (!term || (term->word->count == word->count &&
                      memcmp(term->word->values, word->values, word->count) == 0))
            return slot;
    }
}

static struct term *term_at(uint32_t slot)
{
    return ((struct array *)roots.shared)->items[slot];
}

struct term *index_find(const struct bytes *word)
{
    return term_at(slot_of(roots.shared, word));
}

uint32_t term_rank(const struct term *term, uint32_t document)
{
    const uint32_t *documents = term->documents->values;
    uint32_t low = 0;
    uint32_t count = term->count;
    for (; count > 1; count -= count / 2)
        low += documents[low + count / 2 - 1] < document ? count / 2 : 0;
    return low + (documents[low] < document);
}

static void grow_table(mutator *m)
{
    struct array *table = array_new(m, 2 * ((struct array *)roots.shared)->count);
    const struct array *old = roots.shared;
    for (uint32_t i = 0; i < old->count; i++) {
        struct term *term = old->items[i];
        if (term)
            table->items[slot_of(table, term->word)] = term;
    }
    roots.shared = table;
}

static uint32_t intern(mutator *m, struct bytes *word)
{
    uint32_t slot = slot_of(roots.shared, word);
    if (term_at(slot))
        return slot;
    ROOT(m, word);
    struct term *term = allocate(m, REFS_3, sizeof *term);
    term->word = word;
    UNROOT(m, 1);
    STORE(m, (struct array *)roots.shared, items[slot], term);
    term_count++;
    return slot;
}

static void grow_term(mutator *m, uint32_t slot)
{
    uint32_t count = term_at(slot)->count;
    uint32_t capacity = count + count / 2 + 2;
    struct numbers *documents = allocate(m, DATA, sizeof *documents + capacity * sizeof(uint32_t));
    documents->capacity = capacity;
    if (count)
        memcpy(documents->values, term_at(slot)->documents->values, count * sizeof(uint32_t));
    STORE(m, term_at(slot), documents, documents);
    struct array *postings = array_new(m, capacity);
    if (count)
        memcpy(postings->items, term_at(slot)->postings->items, count * sizeof(void *));
    STORE(m, term_at(slot), postings, postings);
}

/* Returns the place of `document` in a term, which gains it if it is the latest. */
static uint32_t place_in_term(mutator *m, uint32_t slot, uint32_t document)
{
    struct term *term = term_at(slot);
    if (term->count && term->documents->values[term->count - 1] >= document)
        return term_rank(term, document);
    if (!term->count || term->count == term->documents->capacity) {
        grow_term(m, slot);
        term = term_at(slot);
    }
    term->documents->values[term->count] = document;
    return term->count++;
}

/* The words of a document. Those of one term are chained, from the first. */
struct tokens {
    uint32_t count;
    uint32_t slots[DOCUMENT_WORDS];
    uint8_t next[DOCUMENT_WORDS]; /* 0 at the end of a chain */
    bool repeats[DOCUMENT_WORDS];
};

static void tokenize(mutator *m, uint32_t document, struct tokens *tokens)
{
    enum { BUCKETS = 4 * DOCUMENT_WORDS };
    uint8_t latest[BUCKETS] = {0}; /* a term's latest position, plus 1 */
    uint32_t count = 0;
    for (const char *text = document_start(document); text < document_end(document); count++) {
        struct bytes *word = word_new(m, text);
        text += word->count + 1;
        uint32_t slot = intern(m, word);
        uint32_t bucket = slot % BUCKETS;
        while (latest[bucket] && tokens->slots[latest[bucket] - 1] != slot)
            bucket = (bucket + 1) % BUCKETS;
        tokens->slots[count] = slot;
        tokens->next[count] = 0;
        tokens->repeats[count] = latest[bucket] != 0;
        if (latest[bucket])
            tokens->next[latest[bucket] - 1] = (uint8_t)count;
        latest[bucket] = (uint8_t)(count + 1);
    }
    tokens->count = count;
}

static struct bytes *posting_new(mutator *m, const struct tokens *tokens, uint32_t first,
                                 uint32_t moved_words)
{
    uint8_t positions[DOCUMENT_WORDS];
    size_t count = 0;
    uint32_t at = first;
    do {
        positions[count++] = (uint8_t)(at - moved_words + (at < moved_words ? tokens->count : 0));
        at = tokens->next[at];
    } while (at);
    return bytes_new(m, positions, count);
}

void index_update(mutator *m, uint32_t document, uint32_t moved_words)
{
    struct tokens tokens;
    tokenize(m, document, &tokens);
    for (uint32_t i = 0; i < tokens.count; i++) {
        if (tokens.repeats[i])
            continue;
        uint32_t place = place_in_term(m, tokens.slots[i], document);
        struct bytes *posting = posting_new(m, &tokens, i, moved_words % tokens.count);
        STORE(m, term_at(tokens.slots[i])->postings, items[place], posting);
    }
}

void index_build(mutator *m)
{
    roots.shared = array_new(m, FIRST_TABLE_SLOTS);
    for (uint32_t document = 0; document < corpus.documents; document++) {
        /* Growing between documents keeps the slots of one document's words valid. */
        if (term_count + DOCUMENT_WORDS > ((struct array *)roots.shared)->count / 2)
            grow_table(m);
        index_update(m, document, 0);
        progress_show("indexing", document, corpus.documents);
    }
}

uint64_t index_checksum(void)
{
    const struct array *table = roots.shared;
    uint64_t checksum = 0;
    for (uint32_t slot = 0; slot < table->count; slot++) {
        const struct term *term = table->items[slot];
        for (uint32_t i = 0; term && i < term->count; i++) {
            checksum = fold(checksum, term->documents->values[i]);
            checksum = bytes_fold(checksum, term->postings->items[i]);
        }
    }
    return checksum;
}
