/* A least-recently-used cache in one shard per lane: a hash table with chains, whose entries also
 * form a doubly linked list in order of use. A request looks up several keys, and a miss evicts
 * the oldest entry. So old objects are stored to all the time, and die old. */
#include "run/workloads/cells.h"
#include "run/workloads/payload.h"

#define CAPACITY 4096 /* entries in a shard */
#define KEYS_PER_ENTRY 4
#define LOOKUPS 8 /* in a request */
#define LEAST_WORDS 4
#define MOST_WORDS 28
#define STEPS 300000

struct entry {
    HEADER;
    uint32_t key;
    struct entry *chain; /* the next in its bucket */
    struct entry *newer, *older;
    struct payload *value;
};

struct shard {
    HEADER;
    uint32_t count;
    struct array *buckets;
    struct entry *newest, *oldest;
};

static uint32_t capacity;

static bool cache_plan(const struct options *options, struct plan *plan)
{
    capacity = (uint32_t)scaled(CAPACITY, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static uint32_t bucket_of(uint32_t key)
{
    return (uint32_t)(mix(key) >> 33) % capacity;
}

static void list_remove(mutator *m, struct shard *shard, struct entry *entry)
{
    if (entry->newer)
        STORE(m, entry->newer, older, entry->older);
    else
        STORE(m, shard, newest, entry->older);
    if (entry->older)
        STORE(m, entry->older, newer, entry->newer);
    else
        STORE(m, shard, oldest, entry->newer);
    STORE(m, entry, newer, NULL);
    STORE(m, entry, older, NULL);
}

static void list_add_newest(mutator *m, struct shard *shard, struct entry *entry)
{
    STORE(m, entry, older, shard->newest);
    if (shard->newest)
        STORE(m, shard->newest, newer, entry);
    else
        STORE(m, shard, oldest, entry);
    STORE(m, shard, newest, entry);
}

static void evict_oldest(mutator *m, struct shard *shard)
{
    struct entry *entry = shard->oldest;
    list_remove(m, shard, entry);
    uint32_t bucket = bucket_of(entry->key);
    struct entry *before = shard->buckets->items[bucket];
    if (before == entry) {
        STORE(m, shard->buckets, items[bucket], entry->chain);
    } else {
        while (before->chain != entry)
            before = before->chain;
        STORE(m, before, chain, entry->chain);
    }
    shard->count--;
    release(entry->value);
    release(entry);
}

/* `key` is not in the shard. A safepoint. */
static struct entry *insert(mutator *m, unsigned lane, uint32_t key)
{
    struct payload *value = payload_new(m, mix(key * LANES + lane), LEAST_WORDS, MOST_WORDS);
    ROOT(m, value);
    struct entry *entry = allocate(m, REFS_4, sizeof *entry);
    UNROOT(m, 1);
    struct shard *shard = roots.lanes[lane];
    if (shard->count == capacity)
        evict_oldest(m, shard);
    uint32_t bucket = bucket_of(key);
    entry->key = key;
    entry->value = value;
    entry->chain = shard->buckets->items[bucket];
    STORE(m, shard->buckets, items[bucket], entry);
    list_add_newest(m, shard, entry);
    shard->count++;
    return entry;
}

/* The value of `key`, which becomes the newest entry. A safepoint. */
static const struct payload *look_up(mutator *m, unsigned lane, uint32_t key)
{
    struct shard *shard = roots.lanes[lane];
    struct entry *entry = shard->buckets->items[bucket_of(key)];
    while (entry && entry->key != key)
        entry = entry->chain;
    if (!entry)
        return insert(m, lane, key)->value;
    list_remove(m, shard, entry);
    list_add_newest(m, shard, entry);
    return entry->value;
}

static void cache_build_lane(mutator *m, unsigned lane)
{
    roots.lanes[lane] = allocate(m, REFS_3, sizeof(struct shard));
    struct array *buckets = array_new(m, capacity);
    STORE(m, (struct shard *)roots.lanes[lane], buckets, buckets);
    for (uint32_t key = capacity; key > 0; key--)
        insert(m, lane, key - 1);
}

/* Low keys are the popular ones. */
static uint32_t draw_key(struct random *random)
{
    return random_below(random, 1 + random_below(random, KEYS_PER_ENTRY * capacity));
}

static uint64_t cache_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    struct random random = random_from(step);
    struct cell *reply = NULL;
    ROOT(m, reply);
    for (int i = 0; i < LOOKUPS; i++)
        cells_push(m, &reply, payload_sum(look_up(m, step % LANES, draw_key(&random))));
    UNROOT(m, 1);
    uint64_t checksum = cells_fold(0, reply);
    cells_drop(reply);
    return checksum;
}

static uint64_t cache_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct shard *shard = roots.lanes[lane];
        for (const struct entry *entry = shard->oldest; entry; entry = entry->newer)
            checksum = fold(checksum, entry->key + payload_sum(entry->value));
    }
    return checksum;
}

const struct workload cache_workload = {
    .name = "cache",
    .summary = "an LRU cache of hash chains and a doubly linked list",
    .serves_requests = true,
    .plan = cache_plan,
    .build_lane = cache_build_lane,
    .step = cache_step,
    .finish = cache_finish,
};
