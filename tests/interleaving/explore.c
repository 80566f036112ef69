/* Seeded schedules. Mutators rewrite a shared graph at random, under a collector that the seed
 * chooses, while the scheduler moves the baton among them and the collector's threads.
 *
 * SCHEDULE_SEED is the first seed, and SCHEDULE_SEEDS their number. */
#include "interleaving/stage.h"

#include "support/random.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MUTATORS 3
#define STEPS 400
#define SHARED_SLOTS 24
#define QUICK_SEEDS 21

static const char *const collectors[] = {
    "",
    "collector.barrier=object;mature-evac.sets=single",
    "immix.recycle=first;rc.bits=2;rc.trial=always;mature-evac.sets=single",
    "heap.size=2M;immix.reuse=lines;mature-evac.region=64K;mature-evac.budget=1us",
    "rc.backlog=finish;collector.catch_up=unlimited",
    "collector.catch_up=20us;immix.buffer=1;mature-evac.sets=single",
    "heap.size=1M;collector.pace=300us",
};

/* The roots: arrays of lists, of arrays of lists, and of weak references to lists. */
enum { LISTS, ARRAYS, WEAK };

static uint64_t seeds; /* for the mutators */

static void check_list(const struct node *node)
{
    for (int steps = 0; node && steps < 16; steps++, node = node->next)
        REQUIRE(node_is(node, node->id));
}

static void *shared(size_t root, uint64_t *random)
{
    return __atomic_load_n(&array_at(root)->items[random_below(random, SHARED_SLOTS)],
                           __ATOMIC_ACQUIRE);
}

static void share(struct rig *r, size_t root, uint64_t *random, void *value)
{
    LXR_STORE(r->m, array_at(root), items[random_below(random, SHARED_SLOTS)], value);
}

static void share_array(struct rig *r, uint64_t *random)
{
    struct array *array = array_new(r, random_below(random, 4) ? 2 * SHARED_SLOTS : LARGE_LENGTH);
    for (size_t at = 0; at + SHARED_SLOTS <= array->length; at += CHUNK_WORDS)
        lxr_copy(r->m, array, &array->items[at], array_at(LISTS)->items, SHARED_SLOTS);
    share(r, ARRAYS, random, array);
}

static void step(struct rig *r, uint64_t *random)
{
    struct node *node = shared(LISTS, random);
    struct array *array = shared(ARRAYS, random);
    lxr_weak *weak = shared(WEAK, random);
    check_list(node);
    uint64_t choice = random_below(random, 16);
    if (choice < 4)
        share(r, LISTS, random, list_new(r, 1 + random_below(random, 24)));
    else if (choice < 7 && node)
        LXR_STORE(r->m, node, next, shared(LISTS, random));
    else if (choice < 8 && node)
        share(r, LISTS, random, node->next);
    else if (choice < 9)
        share_array(r, random);
    else if (choice < 10 && array)
        share(r, LISTS, random,
              lxr_exchange(r->m, array, &array->items[random_below(random, SHARED_SLOTS)], node));
    else if (choice < 11)
        share(r, WEAK, random, lxr_weak_new(r->m, node));
    else if (choice < 12 && weak)
        share(r, LISTS, random, lxr_weak_get(r->m, weak));
    else if (choice < 13 && node && !random_below(random, 4))
        REQUIRE(lxr_finalizer_add(r->m, node));
    else if (choice < 14)
        share(r, LISTS, random, lxr_finalizer_take(r->m));
    else
        rig_churn(r, random_below(random, 4 * KIB));
}

/* Three mutators at full speed would starve the concurrent thread, and few traces would end. */
static void *rest(void *random)
{
    for (uint64_t turns = random_below(random, 100); turns; turns--)
        schedule_point("wait");
    return NULL;
}

static void mutate(struct rig *r)
{
    uint64_t random = random_next(&seeds);
    for (int i = 0; i < STEPS; i++) {
        step(r, &random);
        schedule_point("mutated");
        if (!random_below(&random, 16))
            lxr_blocking(r->m, rest, &random);
        if (random_below(&random, 64))
            continue;
        lxr_detach(r->m);
        schedule_point("detached");
        REQUIRE((r->m = lxr_attach(r->heap)));
    }
}

static void *await_mutators(void *mutators)
{
    for (size_t i = 0; i < MUTATORS; i++)
        actor_await(((struct actor **)mutators)[i]);
    return NULL;
}

struct outcome {
    uint64_t digest;
    lxr_stats stats;
};

/* The schedule has a seed of its own, so that a test can vary it alone. */
static struct outcome explore(uint64_t seed, uint64_t schedule_seed)
{
    char set[512];
    (void)snprintf(set, sizeof set,
                   "%s;immix.block=8K;collector.workers=2;collector.concurrent_workers=2;"
                   "collector.wake_after=0;collector.triggers=on-demand,stress;stress.trace=50%%;"
                   "stress.pause=15%%;stress.seed=%" PRIu64,
                   collectors[seed % (sizeof collectors / sizeof *collectors)], seed);
    stage_open(set);
    seeds = seed;
    for (size_t root = LISTS; root <= WEAK; root++)
        roots[root] = array_new(rig, SHARED_SLOTS);
    struct actor *mutators[MUTATORS];
    for (size_t i = 0; i < MUTATORS; i++)
        mutators[i] = mutator_new(mutate);
    schedule_at_random(schedule_seed);
    lxr_blocking(rig->m, await_mutators, mutators);
    struct outcome outcome = {.stats = rig_stats(rig)};
    outcome.digest = stage_close();
    return outcome;
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *text = getenv(name);
    if (!text)
        return otherwise;
    char *end;
    uint64_t number = strtoull(text, &end, 10);
    if (end == text || *end) {
        (void)fprintf(stderr, "%s=%s: not a number\n", name, text);
        exit(EXIT_FAILURE);
    }
    return number;
}

START_TEST(no_schedule_loses_an_object)
{
    uint64_t seed = setting("SCHEDULE_SEED", 1) + (uint64_t)_i;
    (void)printf("replay with SCHEDULE_SEED=%" PRIu64 " SCHEDULE_SEEDS=1\n", seed);
    (void)fflush(stdout);
    lxr_stats stats = explore(seed, seed).stats;
    REQUIRE(stats.epoch && stats.decrements && stats.moved_young_bytes);
}
END_TEST

/* The statistics include every time that the collector measured. */
START_TEST(a_seed_replays_exactly_and_another_does_not)
{
    struct outcome first = explore((uint64_t)_i, 1);
    struct outcome again = explore((uint64_t)_i, 1);
    REQUIRE(first.stats.traces && first.stats.concurrent_total_ns);
    REQUIRE(memcmp(&first, &again, sizeof first) == 0);
    REQUIRE(explore((uint64_t)_i, 2).digest != first.digest);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("explore", &tests);
    tcase_add_loop_test(tests, no_schedule_loses_an_object, 0,
                        (int)setting("SCHEDULE_SEEDS", QUICK_SEEDS));
    if (!getenv("SCHEDULE_SEED"))
        tcase_add_loop_test(tests, a_seed_replays_exactly_and_another_does_not, 0, 2);
    return suite;
}
