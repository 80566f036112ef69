/* Limits on address space, and a kernel that refuses memory or threads. */
#include "process/usage.h"
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <sys/resource.h>

static void set_limit(int resource, size_t bytes)
{
    struct rlimit limit;
    REQUIRE(getrlimit(resource, &limit) == 0);
    limit.rlim_cur = bytes;
    REQUIRE(setrlimit(resource, &limit) == 0);
}

static void require_working(struct rig *r)
{
    struct node *list = list_new(r, 20000);
    lxr_root_push(r->m, &list);
    rig_reclaim(r);
    REQUIRE(list_is(list, 20000));
    lxr_root_pop(r->m, 1);
}

static void require_refusal(const char *set, const char *word)
{
    lxr_error error;
    REQUIRE(!lxr_heap_create(&(lxr_options){.set = set}, &error));
    ck_assert_msg(strstr(error.message, word), "no \"%s\" in: %s", word, error.message);
}

START_TEST(a_heap_of_64_mib_works_in_a_gibibyte_of_addresses)
{
    set_limit(RLIMIT_AS, 1024 * MIB);
    struct rig *r = rig_open(
        _i, &(lxr_options){.set = "heap.size=64M;collector.tracepoints=yes;collector.workers=16;"
                                  "collector.poll=64K"});
    require_working(r);
    REQUIRE(lxr_alloc(r->m, r->data_type, MIB));
    rig_close(r);
}
END_TEST

START_TEST(a_heap_without_a_size_fits_the_limit_and_leaves_the_program_room)
{
    set_limit(_i ? RLIMIT_DATA : RLIMIT_AS, 1024 * MIB);
    struct rig *r = rig_open_unconfigured(NULL);
    require_working(r);
    REQUIRE_THAT(rig_stats(r).heap_max_bytes, >=, 64 * MIB);
    void *volatile room = malloc(128 * MIB);
    REQUIRE(room);
    free(room);
    rig_close(r);
}
END_TEST

START_TEST(a_heap_that_the_kernel_refuses_is_an_error)
{
    set_limit(_i ? RLIMIT_DATA : RLIMIT_AS, 1024 * MIB);
    require_refusal("heap.size=4G", "heap.size");
    struct rig *r = rig_open_unconfigured("heap.size=16M");
    require_working(r);
    rig_close(r);
}
END_TEST

/* Each step of creation in turn is the one that crosses the limit. */
START_TEST(creation_succeeds_or_fails_cleanly_under_any_limit)
{
    lxr_options options = {.set = "heap.size=4M;collector.tracepoints=no"};
    lxr_heap_destroy(lxr_heap_create(&options, NULL));
    lxr_heap *heap = NULL;
    for (size_t spare = 0; !heap; spare += 64 * KIB + spare / 16) {
        lxr_error error = {.message = ""};
        set_limit(RLIMIT_AS, address_space_bytes() + spare);
        heap = lxr_heap_create(&options, &error);
        set_limit(RLIMIT_AS, RLIM_INFINITY);
        REQUIRE(heap ? spare > 0 : error.message[0]);
    }
    lxr_heap_destroy(heap);
}
END_TEST

/* Takes all that malloc has, and forbids more. Returns a list of the pieces. */
static void **starve(void)
{
    set_limit(RLIMIT_DATA, 1);
    void **pieces = NULL;
    for (size_t bytes = MIB; bytes >= sizeof *pieces; bytes /= 2)
        for (void **piece; (piece = malloc(bytes)); pieces = piece)
            *piece = pieces;
    return pieces;
}

static void relent(void **pieces)
{
    set_limit(RLIMIT_DATA, RLIM_INFINITY);
    for (void **next; pieces; pieces = next) {
        next = *pieces;
        free(pieces);
    }
}

START_TEST(a_running_heap_reports_what_it_cannot_do_without_memory_and_goes_on_collecting)
{
    enum { NODES = 20000 };
    static void *word;
    struct rig *r = rig_open(_i, &(lxr_options){.set = "collector.poll=64K"});
    struct array *nodes = nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    void **pieces = starve();
    size_t pins = 0;
    size_t finalizers = 0;
    size_t ranges = 0;
    /* Only an object's second pin needs memory. */
    while (pins < NODES && lxr_pin(r->m, nodes->items[pins]) && lxr_pin(r->m, nodes->items[pins]))
        pins++;
    while (finalizers < NODES && lxr_finalizer_add(r->m, nodes->items[finalizers]))
        finalizers++;
    while (ranges < NODES && lxr_roots_add(r->heap, &word, 1))
        ranges++;
    rig_pause(r);
    for (size_t i = 0; i < NODES; i++)
        LXR_STORE(r->m, (struct node *)nodes->items[i], next, nodes->items[i / 2]);
    rig_reclaim(r);
    relent(pieces);
    REQUIRE(pins < NODES && finalizers < NODES && ranges < NODES);
    REQUIRE(nodes_are_intact(nodes) && lxr_pin(r->m, nodes->items[pins]));
    rig_close(r);
}
END_TEST

/* ---- Threads ---- */

static int threads_allowed = INT_MAX;

/* Stands in front of the C library's, for liblxr too. The kernel's own limit does not bind root. */
LXR_API int pthread_create(pthread_t *thread, const pthread_attr_t *attr, void *(*routine)(void *),
                           void *arg)
{
    if (__atomic_fetch_sub(&threads_allowed, 1, __ATOMIC_RELAXED) <= 0)
        return EAGAIN;
    __typeof__(&pthread_create) create = dlsym(RTLD_NEXT, "pthread_create");
    return create(thread, attr, routine, arg);
}

START_TEST(a_heap_whose_threads_are_refused_collects_and_leaves_none_behind)
{
    for (int allowed = 0; allowed < 3; allowed++) {
        threads_allowed = allowed;
        struct rig *r = rig_open_unconfigured(
            "heap.size=8M;collector.workers=4;collector.wake_after=0;collector.tracepoints=no");
        for (int i = 0; i < 20; i++)
            REQUIRE(nodes_are_intact(nodes_new(r, 50000)));
        require_working(r);
        REQUIRE(__atomic_load_n(&threads_allowed, __ATOMIC_RELAXED) < 0);
        rig_close(r);
        while (thread_count() > 1) /* a joined thread takes a moment to leave /proc */
            usleep(1000);
    }
}
END_TEST

/* Each owner of a megabyte dies mature, so that only a trace can find it. */
static void require_bounded_external_memory(struct rig *r)
{
    struct array *owners = array_new(r, 40);
    lxr_root_push(r->m, &owners);
    for (size_t i = 0; i < 1000; i++) {
        LXR_STORE(r->m, owners, items[i % 40], node_new(r, i));
        REQUIRE(lxr_finalizer_add(r->m, owners->items[i % 40]));
        lxr_external_bytes(r->m, MIB);
        while (lxr_finalizer_take(r->m))
            lxr_external_bytes(r->m, -(int64_t)MIB);
        REQUIRE_THAT(rig_stats(r).external_bytes, <, 300 * MIB);
    }
    lxr_root_pop(r->m, 1);
}

START_TEST(the_child_of_a_fork_collects_even_if_it_gets_no_threads)
{
    struct rig *r = rig_open_unconfigured("heap.size=4M;collector.workers=4");
    threads_allowed = 0;
    pid_t child = fork();
    for (int i = 0; i < 20; i++) {
        struct array *nodes = nodes_new(r, 20000);
        REQUIRE(nodes_are_intact(nodes));
    }
    require_working(r);
    if (child == 0)
        require_bounded_external_memory(r);
    rig_close(r);
    if (child == 0)
        _exit(0);
    child_require_success(child);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("refusals");
    rig_add(suite, a_heap_of_64_mib_works_in_a_gibibyte_of_addresses, ALWAYS);
    TCase *limits = tcase_create("limits");
    tcase_add_loop_test(limits, a_heap_without_a_size_fits_the_limit_and_leaves_the_program_room, 0,
                        2);
    tcase_add_loop_test(limits, a_heap_that_the_kernel_refuses_is_an_error, 0, 2);
    suite_add_tcase(suite, limits);
    rig_add_once(suite, creation_succeeds_or_fails_cleanly_under_any_limit);
    rig_add(suite, a_running_heap_reports_what_it_cannot_do_without_memory_and_goes_on_collecting,
            ALWAYS);
    rig_add_once(suite, a_heap_whose_threads_are_refused_collects_and_leaves_none_behind);
    rig_add_once(suite, the_child_of_a_fork_collects_even_if_it_gets_no_threads);
    return suite;
}
