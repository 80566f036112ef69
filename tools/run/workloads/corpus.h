/* The text that `search` indexes, outside the collected heap. */
#ifndef LXR_TOOLS_RUN_CORPUS_H
#define LXR_TOOLS_RUN_CORPUS_H

#include "run/options.h"

#define WORD_BYTES 32      /* at most; a longer run of letters is split */
#define DOCUMENT_WORDS 128 /* at most; a longer file is split */

/* Words in lower case, each followed by one space. No document is empty. */
struct corpus {
    char *text;
    size_t bytes;
    size_t *ends; /* of each document in `text` */
    uint32_t documents;
    uint64_t words;

    /* While it is being written. */
    size_t text_capacity;
    size_t end_capacity;
    unsigned open_word_bytes;
    unsigned open_document_words;
};

/* Letters, digits and all bytes outside ASCII make up words; any other byte ends one. */
void corpus_put(struct corpus *corpus, unsigned char byte);
void corpus_end_document(struct corpus *corpus);

/* Adds seeded documents in which a word's frequency falls with its rank, as in real text. */
void corpus_generate(struct corpus *corpus, uint32_t documents);

/* Adds the text files at and under the paths, in the order of their names, and says on standard
 * error what it skips. Fails, and prints why, if a path cannot be read or no word is found. */
bool corpus_read(struct corpus *corpus, char *const *paths, size_t count);

#endif
