/* The scenarios, and the driving of their pauses and threads. */
#include "support/rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define IN_PLACE (RECLAIMS | COUNTS)
#define ALL_OF_LXR (IN_PLACE | MOVES_YOUNG | MOVES_MATURE)
#define PLAIN (ORDERLY | STOPPING)

static const struct scenario {
    const char *name;
    const char *file;
    unsigned traits;
    const char *triggers; /* with those whose options the file sets */
} scenarios[] = {
    {"lxr", "lxr", PLAIN | ALL_OF_LXR, "on-demand, pause-goal"},
    {"paper", "paper", PLAIN | ALL_OF_LXR, "on-demand, survival, wastage"},
    {"paused-trace", "paused-trace", PLAIN | ALL_OF_LXR, "on-demand"},
    {"eager-decrements", "eager-decrements", PLAIN | ALL_OF_LXR, "on-demand"},
    {"rc-immix", "rc-immix", PLAIN | ALL_OF_LXR, "on-demand"},
    {"non-moving", "non-moving", PLAIN | IN_PLACE, "on-demand"},
    {"object-barrier", "object-barrier", PLAIN | ALL_OF_LXR, "on-demand"},
    {"regions", "regions", PLAIN | ALL_OF_LXR, "on-demand"},
    {"immix", "immix", PLAIN | RECLAIMS | MOVES_MATURE, "on-demand"},
    {"sticky-immix", "sticky-immix", PLAIN | RECLAIMS | MOVES_YOUNG | MOVES_MATURE, "on-demand"},
    {"concurrent-immix", "concurrent-immix", PLAIN | RECLAIMS | MOVES_YOUNG | MOVES_MATURE,
     "on-demand"},
    {"mark-sweep", "mark-sweep", PLAIN | RECLAIMS, "on-demand"},
    {"copying", "copying", PLAIN | RECLAIMS | MOVES_YOUNG | MOVES_MATURE, "on-demand"},
    {"nogc", "nogc", PLAIN, "on-demand"},
    {"debug", "debug", PLAIN | ALL_OF_LXR, "on-demand"},
    {"stress", "debug", STOPPING | ALL_OF_LXR, "on-demand, stress"},
    {"tracing", "lxr", ORDERLY | TRACING | ALL_OF_LXR, "on-demand, pause-goal"},
    {"tracing-debug", "debug", ORDERLY | TRACING | ALL_OF_LXR, "on-demand"},
};
#define SCENARIOS ((int)(sizeof scenarios / sizeof *scenarios))

/* A list that keeps the marker busy while the test acts. */
#define BALLAST_NODES 10000

struct rig_shared {
    lxr_decision orders;
    void *ballast;
};

/* Sanitizers and emulators run the scenarios that differ most. */
static bool is_affordable(const char *name)
{
    return !RIG_IS_SLOW || strcmp(name, "lxr") == 0 || strcmp(name, "copying") == 0 ||
           strcmp(name, "stress") == 0 || strcmp(name, "tracing") == 0;
}

void rig_add(Suite *suite, const TTest *test, unsigned needs)
{
    for (int i = 0; i < SCENARIOS; i++) {
        if ((scenarios[i].traits & needs) != needs || !is_affordable(scenarios[i].name))
            continue;
        TCase *scenario = tcase_create(scenarios[i].name);
        tcase_add_loop_test(scenario, test, i, i + 1);
        suite_add_tcase(suite, scenario);
    }
}

void rig_add_once(Suite *suite, const TTest *test)
{
    TCase *once = tcase_create("once");
    tcase_add_test(once, test);
    suite_add_tcase(suite, once);
}

int rig_scenario(const char *name)
{
    for (int i = 0; i < SCENARIOS; i++)
        if (strcmp(scenarios[i].name, name) == 0)
            return i;
    ck_abort_msg("no scenario is named \"%s\"; add it to tests/support/rig.c", name);
    return 0;
}

lxr_stats rig_stats(const struct rig *r)
{
    lxr_stats stats;
    lxr_stats_read(r->heap, &stats);
    return stats;
}

/* ---- Pauses ---- */

void rig_churn(struct rig *r, size_t bytes)
{
    enum { OBJECT_BYTES = 128 };
    for (size_t done = 0; done < bytes; done += OBJECT_BYTES) {
        lxr_header *garbage = lxr_alloc(r->m, r->data_type, OBJECT_BYTES);
        REQUIRE(garbage);
        memset(garbage + 1, 0xFF, OBJECT_BYTES - sizeof *garbage);
    }
}

void rig_order_pause(struct rig *r)
{
    __atomic_fetch_or(&r->shared->orders, LXR_PAUSE, __ATOMIC_SEQ_CST);
}

void rig_pause_once(struct rig *r, unsigned decision)
{
    uint64_t epoch = rig_stats(r).epoch;
    if (!(r->traits & RECLAIMS))
        lxr_collect(r->m);
    while (rig_stats(r).epoch == epoch) {
        __atomic_fetch_or(&r->shared->orders, LXR_PAUSE | decision, __ATOMIC_SEQ_CST);
        rig_churn(r, 1); /* one object, so that the order cannot be taken twice */
    }
    __atomic_store_n(&r->shared->orders, LXR_CONTINUE, __ATOMIC_SEQ_CST);
}

static void keep_marking(struct rig *r)
{
    if (!(r->traits & TRACING))
        return;
    while (rig_stats(r).trace_state != LXR_TRACE_MARKING) {
        if (rig_stats(r).trace_state == LXR_TRACE_SWEEPING)
            rig_nap(r);
        rig_pause_once(r, LXR_TRACE);
    }
}

void rig_pause(struct rig *r)
{
    rig_pause_once(r, LXR_CONTINUE);
    keep_marking(r);
}

/* The trace under way may keep what was reachable when it began; the next one may not. */
static void finish_two_traces(struct rig *r)
{
    uint64_t goal = rig_stats(r).traces + 2;
    while (rig_stats(r).traces < goal) {
        rig_pause_once(r, LXR_TRACE);
        rig_nap(r);
    }
}

void rig_reclaim(struct rig *r)
{
    if (r->traits & TRACING)
        finish_two_traces(r);
    else
        lxr_collect(r->m);
    rig_churn(r, 64 * KIB);
    keep_marking(r);
}

void rig_compact(struct rig *r)
{
    /* One trace finds the blocks sparse, the next may select them, and evacuation follows. */
    enum { ENOUGH_ROUNDS = 4 };
    uint64_t moved_bytes = rig_stats(r).moved_mature_bytes;
    for (int round = 0; rig_stats(r).moved_mature_bytes == moved_bytes; round++) {
        ck_assert_msg(round < ENOUGH_ROUNDS, "no mature object moves");
        rig_reclaim(r);
    }
}

/* ---- Heaps ---- */

#define SET_BYTES 2048

/* Appends `key=value` to the overrides, unless the test has set that key itself. */
static void set_default(char *set, const char *key, const char *value)
{
    size_t length = strlen(set);
    if (!strstr(set, key))
        snprintf(set + length, SET_BYTES - length, "%s%s=%s", length ? ";" : "", key, value);
}

static void set_defaults(char *set, const struct scenario *scenario, const lxr_decision *orders)
{
    char address[32];
    snprintf(address, sizeof address, "%zu", (size_t)orders);
    set_default(set, "heap.size", scenario->traits & RECLAIMS ? "32M" : "1G");
    set_default(set, "heap.huge_pages", "no");
    set_default(set, "collector.tracepoints", "no");
    set_default(set, "collector.poll", "4K");
    set_default(set, "collector.plugin_path", RIG_PLUGIN_DIR);
    set_default(set, "collector.triggers", scenario->triggers);
    set_default(set, "live-size.fixed", "no"); /* only the scenario's triggers start traces */
    set_default(set, "on-demand.orders", address);
    if (strstr(scenario->triggers, "pause-goal")) /* a busy machine must not make it pause */
        set_default(set, "pause-goal.target", "10s");
    if (scenario->traits & TRACING) {
        set_default(set, "collector.catch_up", "0"); /* no pause may do the marker's work */
        set_default(set, "collector.pace", "0");
        set_default(set, "mature-evac.sets", "single"); /* regions pass over a few sparse blocks */
    }
}

static void define_types(struct rig *r)
{
    size_t next = offsetof(struct node, next);
    lxr_layout node = {.name = "node", .refs = &next, .ref_count = 1};
    lxr_layout array = {.name = "array", .refs_from = offsetof(struct array, items)};
    r->node_type = lxr_type_define(r->heap, &node);
    r->array_type = lxr_type_define(r->heap, &array);
    r->data_type = lxr_type_define(r->heap, &(lxr_layout){.name = "data"});
    REQUIRE(r->node_type && r->array_type && r->data_type);
}

static void add_ballast(struct rig *r, uint64_t tag_bits)
{
    REQUIRE(lxr_roots_add(r->heap, &r->shared->ballast, 1));
    for (uint64_t id = 0; id < BALLAST_NODES; id++) {
        struct node *node = node_new(r, id);
        node->next = r->shared->ballast;
        r->shared->ballast = (void *)((uintptr_t)node | tag_bits);
    }
    rig_pause(r);
}

static struct rig *open_with(const lxr_options *options, struct rig_shared *shared, unsigned traits)
{
    lxr_error error;
    lxr_heap *heap = lxr_heap_create(options, &error);
    ck_assert_msg(heap, "%s", error.message);
    struct rig *r = malloc(sizeof *r);
    REQUIRE(r);
    *r = (struct rig){heap, lxr_attach(heap), .traits = traits, .shared = shared};
    REQUIRE(r->m);
    define_types(r);
    return r;
}

struct rig *rig_open(int scenario, const lxr_options *options)
{
    struct rig_shared *shared = calloc(1, sizeof *shared);
    REQUIRE(shared);
    char file[1024];
    char set[SET_BYTES];
    lxr_options all = options ? *options : (lxr_options){0};
    snprintf(file, sizeof file, BUILD_DIR "/share/lxr/conf/%s.ini", scenarios[scenario].file);
    snprintf(set, sizeof set, "%s", all.set ? all.set : "");
    set_defaults(set, &scenarios[scenario], &shared->orders);
    all.config = file;
    all.set = set;
    struct rig *r = open_with(&all, shared, scenarios[scenario].traits);
    if (r->traits & TRACING)
        add_ballast(r, all.tag_bits);
    return r;
}

struct rig *rig_open_plain(const char *name, const char *set)
{
    char file[1024];
    snprintf(file, sizeof file, BUILD_DIR "/share/lxr/conf/%s.ini", name ? name : "");
    return open_with(&(lxr_options){.config = name ? file : NULL, .set = set}, NULL,
                     STOPPING | ALL_OF_LXR);
}

struct rig *rig_open_unconfigured(const char *set)
{
    return rig_open_plain(NULL, set);
}

void rig_close(struct rig *r)
{
    lxr_heap_destroy(r->heap);
    free(r->shared);
    free(r);
}

/* ---- Threads ---- */

static void *sleep_briefly(void *unused)
{
    usleep(100);
    return unused;
}

void rig_nap(struct rig *r)
{
    lxr_blocking(r->m, sleep_briefly, NULL);
}

void rig_await(struct rig *r, const unsigned *counter, unsigned goal)
{
    while (__atomic_load_n(counter, __ATOMIC_ACQUIRE) < goal)
        rig_nap(r);
}

void rig_signal(unsigned *counter)
{
    __atomic_fetch_add(counter, 1, __ATOMIC_ACQ_REL);
}

static void *run_attached(void *arg)
{
    struct rig_thread *thread = arg;
    thread->rig.m = lxr_attach(thread->rig.heap);
    REQUIRE(thread->rig.m);
    thread->body(&thread->rig, thread->arg);
    lxr_detach(thread->rig.m);
    return NULL;
}

void rig_start(struct rig *r, struct rig_thread *thread, void (*body)(struct rig *, void *),
               void *arg)
{
    *thread = (struct rig_thread){.body = body, .arg = arg, .rig = *r};
    REQUIRE(pthread_create(&thread->id, NULL, run_attached, thread) == 0);
}

static void *join(void *arg)
{
    const struct rig_thread *thread = arg;
    void *result = NULL;
    REQUIRE(pthread_join(thread->id, &result) == 0);
    return result;
}

void *rig_join(struct rig *r, struct rig_thread *thread)
{
    return lxr_blocking(r->m, join, thread);
}
