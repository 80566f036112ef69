/* A persistent map from numbers to records in each lane, as a 16-way trie. An update copies the
 * path to its key and shares all else with the version before. The latest versions stay readable.
 */
#include "run/workloads/payload.h"

#define KEYS 16384 /* in a map */
#define FANOUT_BITS 4
#define FANOUT (1U << FANOUT_BITS)
#define VERSIONS 4 /* kept by a lane, in a ring */
#define UPDATES 8  /* from one kept version to the next */
#define LEAST_WORDS 1
#define MOST_WORDS 3
#define STEPS 200000

static uint32_t key_count;
static unsigned top_shift; /* of a key, at the root */

static bool trie_plan(const struct options *options, struct plan *plan)
{
    key_count = (uint32_t)scaled(KEYS, options->scale);
    while ((key_count - 1) >> top_shift >= FANOUT)
        top_shift += FANOUT_BITS;
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static const struct payload *trie_get(const struct array *node, uint32_t key)
{
    for (unsigned shift = top_shift; shift > 0; shift -= FANOUT_BITS)
        node = node->items[(key >> shift) % FANOUT];
    return node->items[key % FANOUT];
}

/* A copy of `node` in which `key` has a new record, made from `seed`. A safepoint. */
static struct array *trie_put(mutator *m, struct array *node, unsigned shift, uint32_t key,
                              uint64_t seed)
{
    uint32_t slot = (key >> shift) % FANOUT;
    ROOT(m, node);
    void *child = shift ? (void *)trie_put(m, node->items[slot], shift - FANOUT_BITS, key, seed)
                        : (void *)payload_new(m, seed, LEAST_WORDS, MOST_WORDS);
    ROOT(m, child);
    struct array *copy = array_new(m, FANOUT);
    UNROOT(m, 2);
    for (uint32_t i = 0; i < FANOUT; i++)
        copy->items[i] = node->items[i];
    copy->items[slot] = child;
    return copy;
}

/* The subtrie whose least key is `first`, with a random record for each key. */
static struct array *trie_new(mutator *m, struct random *random, uint32_t first, unsigned shift)
{
    struct array *node = array_new(m, FANOUT);
    ROOT(m, node);
    for (uint32_t i = 0; i < FANOUT && first + (i << shift) < key_count; i++) {
        void *child = shift ? (void *)trie_new(m, random, first + (i << shift), shift - FANOUT_BITS)
                            : (void *)payload_new(m, random_next(random), LEAST_WORDS, MOST_WORDS);
        STORE(m, node, items[i], child);
    }
    UNROOT(m, 1);
    return node;
}

static void trie_build_lane(mutator *m, unsigned lane)
{
    struct random random = random_from(~(uint64_t)lane);
    roots.lanes[lane] = array_new(m, VERSIONS);
    struct array *map = trie_new(m, &random, 0, top_shift);
    for (int i = 0; i < VERSIONS; i++)
        STORE(m, (struct array *)roots.lanes[lane], items[i], map);
}

/* Derives a version from the newest, with values read from the oldest, which it then replaces. */
static uint64_t trie_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    struct random random = random_from(step);
    uint64_t oldest = step / LANES % VERSIONS;
    struct array *versions = roots.lanes[step % LANES];
    struct array *map = versions->items[(oldest + VERSIONS - 1) % VERSIONS];
    uint64_t checksum = 0;
    ROOT(m, versions);
    for (int i = 0; i < UPDATES; i++) {
        uint32_t key = random_below(&random, key_count);
        checksum = fold(checksum, payload_sum(trie_get(versions->items[oldest], key)));
        map = trie_put(m, map, top_shift, key, mix(checksum));
    }
    UNROOT(m, 1);
    STORE(m, versions, items[oldest], map);
    return checksum;
}

static uint64_t trie_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct array *versions = roots.lanes[lane];
        for (int i = 0; i < VERSIONS; i++)
            for (uint32_t key = 0; key < key_count; key++)
                checksum = fold(checksum, payload_sum(trie_get(versions->items[i], key)));
    }
    return checksum;
}

const struct workload trie_workload = {
    .name = "trie",
    .summary = "a persistent 16-way map, updated by copying paths",
    .needs_collector = true,
    .plan = trie_plan,
    .build_lane = trie_build_lane,
    .step = trie_step,
    .finish = trie_finish,
};
