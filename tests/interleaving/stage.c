/* Opens and closes the stage, and drives its pauses and traces. */
#include "interleaving/stage.h"

#include <stdio.h>
#include <string.h>

#define POLL_BYTES 4096
#define MAX_MUTATORS 4

struct rig *rig;
struct tables tables;
struct actor *concurrent;
void *roots[ROOTS];

static struct extra {
    void (*body)(struct rig *r);
    struct rig rig;
} extras[MAX_MUTATORS];
static size_t extra_count;

static void open_with(const char *set, bool conservative)
{
    char all[1024];
    (void)snprintf(all, sizeof all, "%s;%s;%s;%s;%s;collector.poll=%d", set,
                   strstr(set, "heap.size") ? "" : "heap.size=4M",
                   strstr(set, "catch_up") ? "" : "collector.catch_up=0",
                   strstr(set, "pace") ? "" : "collector.pace=0",
                   strstr(set, "workers") ? ""
                                          : "collector.workers=1;collector.concurrent_workers=1",
                   POLL_BYTES);
    schedule_begin();
    rig = rig_open(rig_scenario("debug"),
                   &(lxr_options){.set = all, .conservative_stacks = conservative});
    struct heap *heap = (struct heap *)rig->heap; /* its first member */
    tables = (struct tables){.heap = heap,
                             .barrier = barrier_find(heap),
                             .blocks = blocks_find(heap),
                             .liveness = liveness_find(heap),
                             .tracing = tracing_find(heap),
                             .round = round_find(heap)};
    concurrent = actor_named("lxr-concurrent");
    extra_count = 0;
    REQUIRE(lxr_roots_add(rig->heap, roots, ROOTS));
}

void stage_open(const char *set)
{
    open_with(set, false);
}

void stage_open_conservative(const char *set)
{
    open_with(set, true);
}

static void *collect_attached(void *unused)
{
    lxr_mutator *m = lxr_attach(rig->heap);
    REQUIRE(m);
    do
        lxr_collect(m);
    while (lxr_finalizer_take(m));
    lxr_detach(m);
    return unused;
}

/* On a new thread, whose stack holds no stale words. */
uint64_t stage_close(void)
{
    uint64_t digest = schedule_end();
    memset(roots, 0, sizeof roots);
    while (lxr_finalizer_take(rig->m)) {
    }
    lxr_detach(rig->m);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, collect_attached, NULL) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, 0);
    REQUIRE_THAT(rig_stats(rig).used_bytes, ==, 0);
    rig_close(rig);
    return digest;
}

Suite *stage_suite(const char *name, TCase **tests)
{
    Suite *suite = suite_create(name);
    *tests = tcase_create(name);
    suite_add_tcase(suite, *tests);
    return suite;
}

static void run_attached(void *arg)
{
    struct extra *extra = arg;
    extra->rig.m = lxr_attach(extra->rig.heap);
    REQUIRE(extra->rig.m);
    schedule_point("attached");
    extra->body(&extra->rig);
    lxr_detach(extra->rig.m);
}

struct actor *mutator_new(void (*body)(struct rig *r))
{
    REQUIRE(extra_count < MAX_MUTATORS);
    extras[extra_count] = (struct extra){body, *rig};
    struct actor *actor = actor_new(run_attached, &extras[extra_count++]);
    run_until(actor, "attached");
    return actor;
}

/* External memory has the triggers polled without an allocation. */
void pause_now(void)
{
    uint64_t epoch = rig_stats(rig).epoch;
    rig_order_pause(rig);
    lxr_external_bytes(rig->m, POLL_BYTES);
    lxr_external_bytes(rig->m, -POLL_BYTES);
    lxr_safepoint(rig->m);
    REQUIRE_THAT(rig_stats(rig).epoch, ==, epoch + 1);
}

void catch_up(void)
{
    run_until(concurrent, "wait");
}

void pass_epoch(void)
{
    pause_now();
    catch_up();
}

void start_trace(void)
{
    REQUIRE(tables.tracing->stage == TRACE_IDLE);
    heap_request_trace(tables.heap, true);
    pause_now();
    REQUIRE(tables.tracing->stage == TRACE_MARKING);
}

void end_marking(void)
{
    for (int pauses = 0; tables.tracing->stage == TRACE_MARKING; pauses++) {
        ck_assert_msg(pauses < 4, "the trace does not end");
        catch_up();
        pause_now();
    }
    REQUIRE(tables.tracing->stage == TRACE_SWEEPING);
}

void finish_trace(void)
{
    end_marking();
    catch_up();
    REQUIRE(tables.tracing->stage == TRACE_IDLE);
}

void *data_new(size_t bytes)
{
    lxr_header *data = lxr_alloc(rig->m, rig->data_type, bytes);
    REQUIRE(data);
    memset(data + 1, 0xFF, bytes - sizeof *data);
    return data;
}

void *data_over(const void *address, size_t bytes)
{
    uint64_t epoch = tables.heap->stats.epoch;
    for (;;) {
        void *data = data_new(bytes);
        ck_assert_msg(tables.heap->stats.epoch == epoch, "%p is never allocated again", address);
        if ((uintptr_t)address - (uintptr_t)data < bytes)
            return data;
    }
}
