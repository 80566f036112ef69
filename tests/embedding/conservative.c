/* Conservative stacks and registers. No test here pushes a root for what it means to keep. */
#include "support/random.h"
#include "support/rig.h"
#include "support/sanitizers.h"
#include "support/stacks.h"
#include "support/suite.h"

#include <sched.h>
#include <stdlib.h>

enum { NODES = 256 };

/* Precise roots, which are on no stack. */
static struct {
    struct array *nodes;
    struct array *watch;
} globals;

static struct rig *open_conservative(int scenario)
{
    struct rig *r = rig_open(scenario, &(lxr_options){.conservative_stacks = true});
    REQUIRE(lxr_roots_add(r->heap, &globals, 2));
    return r;
}

static OWN_FRAME uintptr_t *make_nodes(struct rig *r, struct array *(*make)(struct rig *, size_t))
{
    globals.nodes = make(r, NODES);
    globals.watch = watch_new(r, globals.nodes);
    return places_of(globals.nodes);
}

static OWN_FRAME void drop_nodes(struct rig *r)
{
    lxr_fill(r->m, globals.nodes, globals.nodes->items, NULL, NODES);
}

static void require_in_place(struct rig *r, const struct node *node, size_t id)
{
    REQUIRE(lxr_weak_get(r->m, globals.watch->items[id]) == node && node_is(node, id));
}

static OWN_FRAME void descend(struct rig *r, uint64_t depth)
{
    struct node *node = node_new(r, depth);
    LXR_STORE(r->m, node, next, node_new(r, depth + 1));
    if (depth % 100 == 0)
        rig_pause(r);
    if (depth > 0)
        descend(r, depth - 1);
    else
        rig_reclaim(r);
    REQUIRE(node_is(node, depth) && node_is(node->next, depth + 1));
}

START_TEST(plain_c_needs_no_roots)
{
    struct rig *r = open_conservative(_i);
    descend(r, 300);
    rig_close(r);
}
END_TEST

static OWN_FRAME char *pointer_into_new_array(struct rig *r, size_t length, size_t offset)
{
    struct array *array = array_new(r, length);
    lxr_fill(r->m, array, array->items, node_new(r, length), length);
    return (char *)array + offset;
}

START_TEST(a_pointer_to_any_byte_keeps_an_object_of_any_size)
{
    static const size_t lengths[] = {1, 40, 300, 2000, 4500};
    enum { LENGTHS = sizeof lengths / sizeof *lengths, PLACES = 4, CASES = LENGTHS * PLACES };
    struct rig *r = open_conservative(_i);
    char *inside[CASES];
    size_t offsets[CASES];
    for (size_t i = 0; i < CASES; i++) {
        size_t bytes = sizeof(struct array) + lengths[i / PLACES] * sizeof(void *);
        offsets[i] = (size_t[]){1, sizeof(lxr_header), bytes / 2 + 3, bytes - 1}[i % PLACES];
        inside[i] = pointer_into_new_array(r, lengths[i / PLACES], offsets[i]);
    }
    HOLD_IN_MEMORY(inside);
    scrub_stack();
    rig_pause(r);
    rig_reclaim(r);
    HOLD_IN_MEMORY(inside);
    for (size_t i = 0; i < CASES; i++) {
        const struct array *array = (const struct array *)(inside[i] - offsets[i]);
        size_t length = lengths[i / PLACES];
        REQUIRE(array->length == length && node_is(array->items[length - 1], length));
    }
    rig_close(r);
}
END_TEST

/* They are in the first blocks, as the mature objects in a block move only if all of them can. */
enum { EVERY = 3, NAMED = 20 };

/* Runs `collect` while this frame points into some nodes. */
static OWN_FRAME void with_some_named(struct rig *r, const uintptr_t *places,
                                      void (*collect)(struct rig *))
{
    char *named[NAMED];
    for (size_t i = 0; i < NAMED; i++)
        named[i] = (char *)~places[i * EVERY] + i;
    HOLD_IN_MEMORY(named);
#if WITH_ASAN
    REQUIRE(__asan_addr_is_in_fake_stack(__asan_get_current_fake_stack(), named, NULL, NULL));
#endif
    scrub_stack();
    collect(r);
    HOLD_IN_MEMORY(named);
    for (size_t i = 0; i < NAMED; i++)
        require_in_place(r, (struct node *)(named[i] - i), i * EVERY);
}

START_TEST(only_the_young_objects_that_a_stack_names_are_pinned)
{
    struct rig *r = open_conservative(_i);
    uintptr_t *places = make_nodes(r, sparse_nodes_new);
    with_some_named(r, places, rig_pause);
    REQUIRE(nodes_are_intact(globals.nodes));
    REQUIRE_THAT(places_left(places, globals.nodes), >=, NODES - NAMED - STALE_WORDS);
    free(places);
    rig_close(r);
}
END_TEST

START_TEST(only_the_mature_objects_that_a_stack_names_are_pinned)
{
    struct rig *r = open_conservative(_i);
    uintptr_t *places = make_nodes(r, stranded_nodes_new);
    with_some_named(r, places, rig_compact);
    REQUIRE(nodes_are_intact(globals.nodes));
    REQUIRE_THAT(places_left(places, globals.nodes), >, 0);
    free(places);
    rig_close(r);
}
END_TEST

START_TEST(only_what_a_stack_names_is_kept_and_only_for_as_long)
{
    struct rig *r = open_conservative(_i);
    uintptr_t *places = make_nodes(r, nodes_new);
    drop_nodes(r);
    with_some_named(r, places, rig_reclaim);
    REQUIRE_THAT(watch_cleared(r, globals.watch), >=, NODES - NAMED - STALE_WORDS);
    scrub_stack();
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, globals.watch), >=, NODES - STALE_WORDS);
    free(places);
    rig_close(r);
}
END_TEST

/* ---- Registers, and other threads ---- */

struct holder {
    const uintptr_t *places;
    void (*stop)(lxr_mutator *m, struct holder *holder);
    unsigned holding;
    unsigned released;
};

/* More live values than any target has registers that calls preserve, so all of those hold one. */
#define EACH_VALUE(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11)

static OWN_FRAME void hold_in_registers(struct rig *r, void *arg)
{
    struct holder *holder = arg;
    scrub_stack();
#define REVEAL(n)                                                                                  \
    struct node *node##n = (struct node *)~holder->places[n];                                      \
    HOLD(node##n);
    EACH_VALUE(REVEAL)
    holder->stop(r->m, holder);
#define CHECK(n)                                                                                   \
    HOLD(node##n);                                                                                 \
    require_in_place(r, node##n, n);
    EACH_VALUE(CHECK)
}

static void stop_by_collecting(lxr_mutator *m, struct holder *holder)
{
    (void)holder;
    lxr_collect(m);
}

static void *wait_for_release(void *arg)
{
    struct holder *holder = arg;
    rig_signal(&holder->holding);
    while (!__atomic_load_n(&holder->released, __ATOMIC_ACQUIRE))
        sched_yield();
    return NULL;
}

static void stop_by_blocking(lxr_mutator *m, struct holder *holder)
{
    lxr_blocking(m, wait_for_release, holder);
}

static void stop_by_polling(lxr_mutator *m, struct holder *holder)
{
    rig_signal(&holder->holding);
    while (!__atomic_load_n(&holder->released, __ATOMIC_ACQUIRE)) {
        lxr_safepoint(m);
        sched_yield();
    }
}

START_TEST(the_registers_of_the_collecting_thread_are_roots)
{
    struct rig *r = open_conservative(_i);
    uintptr_t *places = make_nodes(r, nodes_new);
    drop_nodes(r);
    hold_in_registers(r, &(struct holder){.places = places, .stop = stop_by_collecting});
    free(places);
    rig_close(r);
}
END_TEST

static void hold_in_another_thread(struct rig *r, struct holder holder)
{
    uintptr_t *places = make_nodes(r, nodes_new);
    holder.places = places;
    drop_nodes(r);
    struct rig_thread thread;
    rig_start(r, &thread, hold_in_registers, &holder);
    rig_await(r, &holder.holding, 1);
    scrub_stack();
    rig_reclaim(r);
    rig_signal(&holder.released);
    rig_join(r, &thread);
    free(places);
}

START_TEST(the_stacks_and_registers_of_blocked_and_stopped_threads_are_roots)
{
    struct rig *r = open_conservative(_i);
    hold_in_another_thread(r, (struct holder){.stop = stop_by_blocking});
    hold_in_another_thread(r, (struct holder){.stop = stop_by_polling});
    rig_close(r);
}
END_TEST

/* ---- Words that only look like references ---- */

static OWN_FRAME void pause_with_stale_words(struct rig *r, const uintptr_t *places, uint64_t *seed)
{
    uintptr_t words[200];
    for (size_t i = 0; i < 200; i++) {
        uintptr_t reach = i % 2 ? 64 : i % 4 ? 64 * KIB : 64 * MIB;
        words[i] = ~places[random_below(seed, NODES)] + random_below(seed, reach) - 16;
    }
    HOLD_IN_MEMORY(words);
    rig_pause(r);
    HOLD_IN_MEMORY(words);
}

/* The words name holes, free blocks, and dead objects at every stage of being reclaimed. */
START_TEST(stale_words_do_no_harm)
{
    struct rig *r = open_conservative(_i);
    struct node *list = list_new(r, 500);
    uint64_t seed = 1;
    for (int round = 0; round < 3; round++) {
        uintptr_t *places = make_nodes(r, round == 0 ? nodes_new : stranded_nodes_new);
        for (size_t i = 0; i < NODES; i++)
            LXR_STORE(r->m, (struct node *)globals.nodes->items[i], next,
                      globals.nodes->items[(i + round) % NODES]);
        drop_nodes(r);
        for (int step = 0; step < 4; step++) {
            rig_pause_once(r, step == 1 ? LXR_TRACE : LXR_CONTINUE);
            pause_with_stale_words(r, places, &seed);
            rig_churn(r, 16 * KIB);
        }
        free(places);
    }
    rig_reclaim(r);
    REQUIRE(list_is(list, 500));
    rig_close(r);
}
END_TEST

START_TEST(stacks_are_no_roots_unless_the_program_says_so)
{
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    struct node *node = node_new(r, 1);
    lxr_weak *weak = lxr_weak_new(r->m, node);
    lxr_root_push(r->m, &weak);
    lxr_collect(r->m);
    HOLD(node);
    REQUIRE(!lxr_weak_get(r->m, weak));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("conservative");
    rig_add(suite, plain_c_needs_no_roots, ALWAYS);
    rig_add(suite, a_pointer_to_any_byte_keeps_an_object_of_any_size, ALWAYS);
    rig_add(suite, only_the_young_objects_that_a_stack_names_are_pinned, MOVES_YOUNG | ORDERLY);
    rig_add(suite, only_the_mature_objects_that_a_stack_names_are_pinned, MOVES_MATURE);
    rig_add(suite, only_what_a_stack_names_is_kept_and_only_for_as_long, RECLAIMS);
    rig_add(suite, the_registers_of_the_collecting_thread_are_roots, RECLAIMS);
    rig_add(suite, the_stacks_and_registers_of_blocked_and_stopped_threads_are_roots, RECLAIMS);
    rig_add(suite, stale_words_do_no_harm, RECLAIMS);
    rig_add_once(suite, stacks_are_no_roots_unless_the_program_says_so);
    return suite;
}
