/* An inverted index with word positions, at `roots.shared`. One thread builds it. From then on
 * only postings are replaced, each by one store, so that any thread reads it without a lock. */
#ifndef LXR_TOOLS_RUN_INDEX_H
#define LXR_TOOLS_RUN_INDEX_H

#include "run/workload.h"
#include "run/workloads/corpus.h"

/* A word, a snippet, or a posting: the positions of one word in one document. */
struct bytes {
    HEADER;
    uint32_t count;
    unsigned char values[];
};

struct numbers {
    HEADER;
    uint32_t capacity;
    uint32_t values[];
};

struct term {
    HEADER;
    uint32_t count; /* of the documents that have it */
    struct bytes *word;
    struct numbers *documents; /* ascending */
    struct array *postings;    /* in the same order */
};

extern struct corpus corpus;

static inline const char *document_start(uint32_t document)
{
    return corpus.text + (document ? corpus.ends[document - 1] : 0);
}

static inline const char *document_end(uint32_t document)
{
    return corpus.text + corpus.ends[document];
}

/* Safepoints. `text` is outside the heap; a word ends at a space. */
struct bytes *bytes_new(mutator *m, const void *text, size_t count);
struct bytes *word_new(mutator *m, const char *text);

/* Indexes the whole corpus. */
void index_build(mutator *m);

/* Indexes `document` again, with its first `moved_words` (modulo its length) moved to its end.
 * Only one thread at a time for each document. */
void index_update(mutator *m, uint32_t document, uint32_t moved_words);

/* Not safepoints. */
struct term *index_find(const struct bytes *word);
uint32_t term_rank(const struct term *term, uint32_t document); /* how many come before it */
uint64_t index_checksum(void);

#endif
