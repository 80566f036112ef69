/* What a full heap answers, and how soon, when hooks and finalizers hold on to dead objects. */
#include "support/rig.h"
#include "support/suite.h"

#include <unistd.h>

enum { THREADS = 4, GIVEN = 42 };

static const char *const collectors[] = {"lxr", "sticky-immix", "mark-sweep", "immix", "rc-immix"};
enum { COLLECTORS = sizeof collectors / sizeof *collectors };

static lxr_type hooked_type;
static unsigned started, finished, strangers;

static void check_given(void *object)
{
    if (((struct node *)object)->id != GIVEN)
        rig_signal(&strangers);
}

static void check_given_slowly(void *object)
{
    check_given(object);
    if ((uintptr_t)object % (64 * KIB) < sizeof(struct node))
        usleep(50);
}

static struct node *hooked_new(struct rig *r, size_t bytes)
{
    struct node *node = lxr_alloc(r->m, hooked_type, bytes);
    if (node)
        node->id = GIVEN;
    return node;
}

static void make_hooked_garbage(struct rig *r, void *unused)
{
    (void)unused;
    rig_signal(&started);
    while (!__atomic_load_n(&finished, __ATOMIC_ACQUIRE))
        REQUIRE(hooked_new(r, sizeof(struct node)));
}

static struct rig *open_beside_garbage(int collector, struct rig_thread threads[2])
{
    struct rig *r = rig_open_plain(collectors[collector], "heap.max=16M");
    hooked_type = lxr_type_define(r->heap, &(lxr_layout){"handle", .destroy = check_given_slowly});
    for (int i = 0; i < 2; i++)
        rig_start(r, &threads[i], make_hooked_garbage, NULL);
    rig_await(r, &started, 2);
    return r;
}

static void close_beside_garbage(struct rig *r, struct rig_thread threads[2])
{
    rig_signal(&finished);
    for (int i = 0; i < 2; i++)
        rig_join(r, &threads[i]);
    rig_close(r);
    REQUIRE_THAT(strangers, ==, 0);
}

START_TEST(a_request_that_cannot_fit_is_refused_whatever_other_threads_do)
{
    struct rig_thread threads[2];
    struct rig *r = open_beside_garbage(_i, threads);
    void *kept = lxr_alloc(r->m, r->data_type, 10 * MIB);
    lxr_root_push(r->m, &kept);
    REQUIRE(kept);
    for (int i = 0; i < 5; i++) {
        uint64_t before = rig_stats(r).full_pauses;
        REQUIRE(!lxr_alloc(r->m, r->data_type, 10 * MIB));
        REQUIRE_THAT(rig_stats(r).full_pauses - before, <=, 10);
    }
    close_beside_garbage(r, threads);
}
END_TEST

/* The dead objects of the other threads would fill the room that it needs, time after time. */
START_TEST(a_request_that_fits_succeeds_whatever_other_threads_do)
{
    struct rig_thread threads[2];
    struct rig *r = open_beside_garbage(_i, threads);
    for (int i = 0; i < 10; i++) {
        REQUIRE(lxr_alloc(r->m, r->data_type, 15 * MIB));
        lxr_collect(r->m);
        rig_nap(r);
    }
    close_beside_garbage(r, threads);
}
END_TEST

static void open_files(struct rig *r, void *seed)
{
    struct node *volatile kept[4] = {0};
    for (size_t i = 0, random = (uintptr_t)seed; i < 1500; i++) {
        random = random * 6364136223846793005U + 1;
        struct node *file = hooked_new(r, 20000 + (random >> 32) % 1000000);
        if (file)
            kept[random >> 62] = file;
    }
    (void)kept;
}

static void require_given(void *object, lxr_type type, size_t bytes, void *unused)
{
    (void)bytes;
    (void)unused;
    REQUIRE(type != hooked_type || ((struct node *)object)->id == GIVEN);
}

/* A pause allocates for the threads that wait, and may take that back for the sake of another. */
START_TEST(no_hook_or_walk_meets_an_object_that_was_never_returned)
{
    struct rig *r = rig_open(rig_scenario("lxr"),
                             &(lxr_options){.set = "heap.size=12M", .conservative_stacks = true});
    hooked_type = lxr_type_define(r->heap, &(lxr_layout){"file", .destroy = check_given});
    struct rig_thread threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++)
        rig_start(r, &threads[i], open_files, (void *)i);
    while (rig_stats(r).mutators > 1 || !rig_stats(r).allocated_bytes) {
        lxr_heap_walk(r->m, require_given, NULL);
        rig_nap(r);
        REQUIRE(!lxr_alloc(r->m, r->data_type, 12 * MIB));
    }
    for (int i = 0; i < THREADS; i++)
        rig_join(r, &threads[i]);
    rig_close(r);
    REQUIRE_THAT(strangers, ==, 0);
}
END_TEST

static const size_t finalizable_bytes[] = {256, 100000, 3 * MIB};
enum { SIZES = sizeof finalizable_bytes / sizeof *finalizable_bytes };

START_TEST(a_program_that_empties_the_finalizer_queue_is_never_refused)
{
    struct rig *r = rig_open_plain(collectors[_i % COLLECTORS],
                                   _i / COLLECTORS % 2 ? "heap.size=24M" : "heap.max=24M");
    size_t bytes = finalizable_bytes[_i / COLLECTORS / 2];
    struct array *kept = array_new(r, 4 * MIB / bytes);
    lxr_root_push(r->m, &kept);
    for (size_t i = 0; i < 100 * MIB / bytes; i++) {
        void *object = lxr_alloc(r->m, r->data_type, bytes);
        REQUIRE(object && lxr_finalizer_add(r->m, object));
        LXR_STORE(r->m, kept, items[i % kept->length], object);
        while (lxr_finalizer_take(r->m)) {
        }
    }
    rig_close(r);
}
END_TEST

START_TEST(a_heap_with_a_finalizer_can_still_be_filled)
{
    struct rig *r = rig_open_plain(collectors[_i], "heap.size=16M");
    struct node *list = node_new(r, 0);
    lxr_root_push(r->m, &list);
    REQUIRE(lxr_finalizer_add(r->m, list));
    for (struct node *node; (node = lxr_alloc(r->m, r->node_type, 256)); list = node)
        node->next = list;
    REQUIRE_THAT(rig_stats(r).mature_bytes, >, 15 * MIB + MIB / 4);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("full_heap_answers");
    TCase *cases = tcase_create("collectors");
    tcase_set_timeout(cases, 120);
    tcase_add_loop_test(cases, a_request_that_cannot_fit_is_refused_whatever_other_threads_do, 0,
                        COLLECTORS);
    tcase_add_loop_test(cases, a_request_that_fits_succeeds_whatever_other_threads_do, 0,
                        COLLECTORS);
    tcase_add_test(cases, no_hook_or_walk_meets_an_object_that_was_never_returned);
    tcase_add_loop_test(cases, a_program_that_empties_the_finalizer_queue_is_never_refused, 0,
                        COLLECTORS * 2 * SIZES);
    tcase_add_loop_test(cases, a_heap_with_a_finalizer_can_still_be_filled, 0, COLLECTORS);
    suite_add_tcase(suite, cases);
    return suite;
}
