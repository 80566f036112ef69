/* Destroy hooks. */
#include "support/suite.h"
#include "support/vector.h"

#include <lxr/stats.h>
#include <unistd.h>

enum { OWNERS = 400, LARGE_BYTES = 40000 };

struct owner {
    lxr_header header;
    struct owner *next;
    uint64_t id;
    unsigned char payload[];
};

static unsigned calls[OWNERS]; /* atomic, as are the next two */
static unsigned total;
static unsigned elsewhere;
static pthread_t test_thread;

static size_t payload_bytes(size_t id)
{
    return id % 100 == 7 ? LARGE_BYTES : id % 40 * 8;
}

/* It overwrites the whole object, as a destructor may. */
static void count_call(void *object)
{
    struct owner *owner = object;
    size_t id = owner->id;
    for (size_t i = 0; i < payload_bytes(id); i++)
        if (owner->payload[i] != (unsigned char)id)
            abort();
    memset(owner, 0xFF, lxr_object_bytes(owner));
    lxr_external_bytes(NULL, -1);
    __atomic_fetch_add(&elsewhere, !pthread_equal(pthread_self(), test_thread), __ATOMIC_RELAXED);
    __atomic_fetch_add(&calls[id], 1, __ATOMIC_RELAXED);
    rig_signal(&total);
}

static lxr_type owner_type(struct rig *r)
{
    static const size_t next = offsetof(struct owner, next);
    memset(calls, 0, sizeof calls);
    total = elsewhere = 0;
    test_thread = pthread_self();
    return lxr_type_define(r->heap, &(lxr_layout){"owner", &next, 1, .destroy = count_call});
}

static struct owner *owner_new(struct rig *r, lxr_type type, size_t id)
{
    lxr_external_bytes(r->m, 1);
    struct owner *owner = lxr_alloc(r->m, type, sizeof *owner + payload_bytes(id));
    REQUIRE(owner);
    owner->id = id;
    memset(owner->payload, (int)id, payload_bytes(id));
    return owner;
}

/* Every third is a cycle. Plain nodes lie between them. */
static struct array *owners_new(struct rig *r)
{
    lxr_type type = owner_type(r);
    struct array *all = array_new(r, OWNERS);
    lxr_root_push(r->m, &all);
    for (size_t i = 0; i < OWNERS; i++) {
        if (i % 5 == 0)
            node_new(r, i);
        struct owner *owner = owner_new(r, type, i);
        owner->next = i % 3 ? NULL : owner;
        LXR_STORE(r->m, all, items[i], owner);
    }
    lxr_root_pop(r->m, 1);
    return all;
}

static void drop_every(struct rig *r, struct array *all, size_t step)
{
    for (size_t i = 0; i < OWNERS; i += step)
        LXR_STORE(r->m, all, items[i], NULL);
}

static void require_calls_match(const struct array *all)
{
    for (size_t i = 0; i < OWNERS; i++)
        REQUIRE_THAT(__atomic_load_n(&calls[i], __ATOMIC_RELAXED), ==, !all || !all->items[i]);
}

START_TEST(a_hook_runs_once_for_young_mature_and_surviving_objects)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *all = owners_new(r);
    lxr_root_push(r->m, &all);
    for (size_t step = 8; step > 1 && r->traits & RECLAIMS; step /= 2) {
        drop_every(r, all, step);
        rig_reclaim(r);
        rig_await(r, &total, OWNERS / step);
        require_calls_match(all);
        REQUIRE_THAT(rig_stats(r).external_bytes, ==, OWNERS - OWNERS / step);
    }
    drop_every(r, all, 1);
    rig_pause_once(r, 0); /* the heap ends with deaths and hooks half done */
    rig_close(r);
    require_calls_match(NULL);
}
END_TEST

START_TEST(lxr_collect_returns_when_the_hooks_have_run)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *all = owners_new(r);
    lxr_root_push(r->m, &all);
    lxr_collect(r->m);
    drop_every(r, all, 2);
    lxr_collect(r->m);
    require_calls_match(all);
    rig_close(r);
}
END_TEST

START_TEST(counting_alone_has_hooks_run_on_the_thread_that_was_asked_for)
{
    bool on_mutators = _i;
    struct rig *r =
        rig_open(rig_scenario("lxr"), &(lxr_options){.destroy_on_mutators = on_mutators});
    lxr_type type = owner_type(r);
    struct owner *mature = owner_new(r, type, 0);
    lxr_root_push(r->m, &mature);
    rig_pause(r);
    owner_new(r, type, 1);
    mature = NULL;
    rig_pause_once(r, 0);
    while (on_mutators && __atomic_load_n(&total, __ATOMIC_RELAXED) < 2)
        rig_pause_once(r, 0);
    rig_await(r, &total, 2);
    REQUIRE_THAT(rig_stats(r).traces, ==, 0);
    REQUIRE_THAT(elsewhere, ==, on_mutators ? 0 : 2);
    rig_close(r);
}
END_TEST

START_TEST(a_finalizer_comes_before_the_hook)
{
    struct rig *r = rig_open(_i, NULL);
    REQUIRE(lxr_finalizer_add(r->m, owner_new(r, owner_type(r), 5)));
    lxr_collect(r->m);
    REQUIRE_THAT(total, ==, 0);
    REQUIRE_THAT(((struct owner *)lxr_finalizer_take(r->m))->id, ==, 5);
    lxr_collect(r->m);
    REQUIRE_THAT(calls[5], ==, 1);
    rig_close(r);
}
END_TEST

/* Without deferral each of these pauses would find no room, and go on to a full collection. */
START_TEST(garbage_with_hooks_does_not_fill_a_small_heap)
{
    enum { VECTORS = 200000 };
    static const char *const names[] = {"lxr", "immix", "sticky-immix", "mark-sweep"};
    lxr_options options = {.set = "heap.size=2M", .destroy_on_mutators = _i % 2};
    struct rig *r = rig_open(rig_scenario(names[_i / 2]), &options);
    lxr_type type = vector_type(r);
    unsigned before = destroyed_count();
    for (size_t i = 0; i < VECTORS; i++)
        vector_new(r, type, STRONG_ITEMS, 0);
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    rig_close(r);
    REQUIRE_THAT(destroyed_count() - before, ==, VECTORS);
}
END_TEST

static unsigned entered, released;

static void wait_for_release(void *object)
{
    (void)object;
    rig_signal(&entered);
    while (!__atomic_load_n(&released, __ATOMIC_ACQUIRE))
        usleep(100);
}

START_TEST(a_hook_that_waits_holds_up_no_pause)
{
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    lxr_alloc(r->m, lxr_type_define(r->heap, &(lxr_layout){"slow", .destroy = wait_for_release}),
              16);
    rig_pause_once(r, 0);
    rig_await(r, &entered, 1);
    uint64_t epoch = rig_stats(r).epoch;
    for (int i = 0; i < 3; i++)
        rig_pause_once(r, 0);
    REQUIRE_THAT(rig_stats(r).epoch, ==, epoch + 3);
    rig_signal(&released);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("hooks");
    rig_add(suite, a_hook_runs_once_for_young_mature_and_surviving_objects, ALWAYS);
    rig_add(suite, lxr_collect_returns_when_the_hooks_have_run, RECLAIMS);
    rig_add(suite, a_finalizer_comes_before_the_hook, RECLAIMS);
    rig_add_once(suite, a_hook_that_waits_holds_up_no_pause);
    TCase *cases = tcase_create("threads");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, counting_alone_has_hooks_run_on_the_thread_that_was_asked_for, 0, 2);
    tcase_add_loop_test(cases, garbage_with_hooks_does_not_fill_a_small_heap, 0, 8);
    suite_add_tcase(suite, cases);
    return suite;
}
