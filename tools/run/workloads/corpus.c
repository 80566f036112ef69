/* Splits bytes into words and documents, and generates text. */
#include "run/workloads/corpus.h"

#include "run/random.h"
#include "run/results.h"

#define VOCABULARY_BITS 15

static void append(struct corpus *corpus, unsigned char byte)
{
    if (corpus->bytes == corpus->text_capacity) {
        corpus->text_capacity = 2 * corpus->text_capacity + (1 << 20);
        corpus->text = resize(corpus->text, corpus->text_capacity);
    }
    corpus->text[corpus->bytes++] = (char)byte;
}

static void close_document(struct corpus *corpus)
{
    if (corpus->documents == INT32_MAX)
        give_up("the input has more than %d documents; name fewer files", INT32_MAX);
    if (corpus->documents == corpus->end_capacity) {
        corpus->end_capacity = 2 * corpus->end_capacity + 1024;
        corpus->ends = resize(corpus->ends, corpus->end_capacity * sizeof *corpus->ends);
    }
    corpus->ends[corpus->documents++] = corpus->bytes;
    corpus->open_document_words = 0;
}

static void end_word(struct corpus *corpus)
{
    if (!corpus->open_word_bytes)
        return;
    append(corpus, ' ');
    corpus->open_word_bytes = 0;
    corpus->words++;
    if (++corpus->open_document_words == DOCUMENT_WORDS)
        close_document(corpus);
}

void corpus_put(struct corpus *corpus, unsigned char byte)
{
    if (byte >= 'A' && byte <= 'Z')
        byte += 'a' - 'A';
    bool in_word = (byte >= 'a' && byte <= 'z') || (byte >= '0' && byte <= '9') || byte >= 0x80;
    if (in_word)
        append(corpus, byte);
    if (!in_word || ++corpus->open_word_bytes == WORD_BYTES)
        end_word(corpus);
}

void corpus_end_document(struct corpus *corpus)
{
    end_word(corpus);
    if (corpus->open_document_words)
        close_document(corpus);
}

/* Each doubling of the rank is as likely as the last, which is Zipf's law. */
static void generate_word(struct corpus *corpus, struct random *random)
{
    uint32_t octave = 1U << random_below(random, VOCABULARY_BITS);
    for (uint32_t rank = octave + random_below(random, octave); rank; rank /= 80) {
        corpus_put(corpus, (unsigned char)"bcdfghklmnprstvz"[rank % 16]);
        corpus_put(corpus, (unsigned char)"aeiou"[rank / 16 % 5]);
    }
    end_word(corpus);
}

void corpus_generate(struct corpus *corpus, uint32_t documents)
{
    struct random random = random_from(0);
    for (uint32_t i = 0; i < documents; i++) {
        uint32_t words = DOCUMENT_WORDS / 2 + random_below(&random, DOCUMENT_WORDS / 2);
        while (words--)
            generate_word(corpus, &random);
        corpus_end_document(corpus);
    }
}
