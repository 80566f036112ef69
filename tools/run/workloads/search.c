/* A search server: ranked queries and document updates on one index that all threads share.
 * An update reorders a document's words. That replaces all of its postings but changes no score,
 * so the answers do not depend on how the threads interleave. */
#include "run/workloads/index.h"

#define GENERATED_DOCUMENTS 4096
#define QUERY_WORDS 3
#define HITS_PER_WORD 64
#define RESULTS 10
#define SNIPPET_BYTES 80
#define REQUESTS_PER_UPDATE 10
#define STEPS 100000

struct hit {
    HEADER;
    uint32_t document;
    struct hit *next;
    uint64_t score;
};

struct result {
    HEADER;
    uint32_t document;
    struct result *next;
    struct bytes *snippet;
    uint64_t score;
};

static bool search_plan(const struct options *options, struct plan *plan)
{
    if (!options->input_count)
        corpus_generate(&corpus, (uint32_t)scaled(GENERATED_DOCUMENTS, options->scale));
    else if (!corpus_read(&corpus, options->inputs, options->input_count))
        return false;
    plan->steps = scaled(STEPS, options->work);
    plan->input_bytes = corpus.bytes;
    return true;
}

static uint64_t search_build(const struct worker *worker)
{
    if (worker->index == 0)
        index_build(worker->m);
    return 0;
}

/* `hits` is a root. */
static inline void hits_push(mutator *m, struct hit **hits, uint32_t document, uint64_t score)
{
    struct hit *hit = allocate(m, REFS_1, sizeof *hit);
    hit->document = document;
    hit->next = *hits;
    hit->score = score;
    *hits = hit;
}

/* A term's first hits from `document` on, ascending, scored by frequency times rarity. */
static struct hit *term_hits(mutator *m, struct term *term, uint32_t document)
{
    uint64_t rarity = 32 - (uint64_t)__builtin_clz(corpus.documents / term->count);
    uint32_t first = term_rank(term, document);
    uint32_t end = first + HITS_PER_WORD < term->count ? first + HITS_PER_WORD : term->count;
    struct hit *hits = NULL;
    ROOT(m, term);
    ROOT(m, hits);
    while (end-- > first) {
        const struct bytes *posting = LOAD(term->postings->items[end]);
        hits_push(m, &hits, term->documents->values[end], rarity * posting->count);
    }
    UNROOT(m, 2);
    return hits;
}

static struct hit *reversed(mutator *m, struct hit *hits)
{
    struct hit *copy = NULL;
    ROOT(m, hits);
    ROOT(m, copy);
    for (; hits; hits = hits->next)
        hits_push(m, &copy, hits->document, hits->score);
    UNROOT(m, 2);
    return copy;
}

/* Merges ascending lists, adding up the scores of a document that is in both. */
static struct hit *either(mutator *m, struct hit *a, struct hit *b)
{
    struct hit *merged = NULL;
    ROOT(m, a);
    ROOT(m, b);
    ROOT(m, merged);
    while (a || b) {
        uint32_t document = !b || (a && a->document < b->document) ? a->document : b->document;
        uint64_t score = 0;
        if (a && a->document == document) {
            score += a->score;
            a = a->next;
        }
        if (b && b->document == document) {
            score += b->score;
            b = b->next;
        }
        hits_push(m, &merged, document, score);
    }
    UNROOT(m, 3);
    return reversed(m, merged);
}

struct ranking {
    uint32_t count;
    struct ranked {
        uint32_t document;
        uint64_t score;
    } best[RESULTS + 1]; /* descending; the last is scratch */
};

static void rank(const struct hit *hits, struct ranking *ranking)
{
    uint32_t count = 0;
    for (; hits; hits = hits->next) {
        uint32_t at = count;
        for (; at > 0 && ranking->best[at - 1].score < hits->score; at--)
            ranking->best[at] = ranking->best[at - 1];
        ranking->best[at] = (struct ranked){hits->document, hits->score};
        count += count < RESULTS;
    }
    ranking->count = count;
}

static struct result *results_page(mutator *m, const struct ranking *ranking)
{
    struct result *page = NULL;
    struct bytes *snippet = NULL;
    ROOT(m, page);
    ROOT(m, snippet);
    for (uint32_t i = ranking->count; i-- > 0;) {
        uint32_t document = ranking->best[i].document;
        size_t bytes = (size_t)(document_end(document) - document_start(document));
        snippet =
            bytes_new(m, document_start(document), bytes < SNIPPET_BYTES ? bytes : SNIPPET_BYTES);
        struct result *result = allocate(m, REFS_2, sizeof *result);
        result->document = document;
        result->next = page;
        result->snippet = snippet;
        result->score = ranking->best[i].score;
        page = result;
    }
    UNROOT(m, 2);
    return page;
}

static const char *draw_word(struct random *random, uint32_t document)
{
    const char *start = document_start(document);
    const char *word = start + random_below(random, (uint32_t)(document_end(document) - start));
    while (word > start && word[-1] != ' ')
        word--;
    return word;
}

/* Finds documents like `document` among those from it on. */
static uint64_t query(mutator *m, struct random *random, uint32_t document)
{
    struct hit *hits = NULL;
    ROOT(m, hits);
    for (int i = 0; i < QUERY_WORDS; i++) {
        struct term *term = index_find(word_new(m, draw_word(random, document)));
        struct hit *more = term_hits(m, term, document);
        hits = either(m, hits, more);
    }
    UNROOT(m, 1);
    struct ranking ranking;
    rank(hits, &ranking);
    uint64_t checksum = 0;
    for (const struct result *each = results_page(m, &ranking); each; each = each->next) {
        checksum = fold(checksum, each->document + (each->score << 32));
        checksum = fold(checksum, each->snippet->values[each->snippet->count / 2]);
    }
    return checksum;
}

static uint64_t search_step(const struct worker *worker, uint64_t step)
{
    struct random random = random_from(step);
    uint32_t document = random_below(&random, corpus.documents);
    uint32_t own_document = document - document % LANES + (uint32_t)(step % LANES);
    if (random_below(&random, REQUESTS_PER_UPDATE) != 0 || own_document >= corpus.documents)
        return query(worker->m, &random, document);
    index_update(worker->m, own_document, random_below(&random, DOCUMENT_WORDS));
    return 0;
}

const struct workload search_workload = {
    .name = "search",
    .summary = "indexes the text files at INPUT..., or generated text; serves queries and updates",
    .takes_inputs = true,
    .serves_requests = true,
    .needs_collector = true,
    .plan = search_plan,
    .build = search_build,
    .step = search_step,
    .finish = index_checksum,
};
