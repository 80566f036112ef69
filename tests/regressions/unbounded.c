/* Small programs whose memory or pauses once had no bound, under the default configuration. The
 * generator in tests/promises/ draws their kinds at random; these run them every time. */
#include "support/rig.h"
#include "support/suite.h"

#include <lxr/runtime.h>

static void *kept[8192];
enum { KEPT = sizeof kept / sizeof *kept };

static struct rig *open_with_roots(const char *set)
{
    struct rig *r = rig_open_unconfigured(set);
    REQUIRE(lxr_roots_add(r->heap, (void *)kept, KEPT));
    return r;
}

static void close_with_roots(struct rig *r)
{
    REQUIRE(lxr_roots_remove(r->heap, (void *)kept));
    rig_close(r);
}

/* The promise, less an eighth for the side tables. */
static void require_bounded(const struct rig *r, size_t live_bytes)
{
    REQUIRE_THAT(rig_stats(r).peak_committed_bytes, <=, (live_bytes * 5 / 2 + 16 * MIB) / 8 * 7);
}

START_TEST(pins_among_garbage_share_their_blocks)
{
    struct rig *r = open_with_roots(NULL);
    for (size_t i = 0; i < KEPT; i++) {
        kept[i] = lxr_alloc(r->m, r->data_type, 256);
        REQUIRE(lxr_pin(r->m, kept[i]));
        rig_churn(r, 16 * KIB);
    }
    require_bounded(r, (size_t)KEPT * 256);
    close_with_roots(r);
}
END_TEST

/* The garbage is too large for the holes that scattered survivors would leave. */
START_TEST(objects_of_a_fixed_type_lie_together)
{
    struct rig *r = open_with_roots(NULL);
    lxr_type fixed = lxr_type_define(r->heap, &(lxr_layout){"fixed", .fixed_address = true});
    for (size_t i = 0; i < KEPT; i++) {
        kept[i] = lxr_alloc(r->m, fixed, 128);
        REQUIRE(kept[i] && lxr_alloc(r->m, r->data_type, 15 * KIB));
        rig_churn(r, 4 * KIB);
    }
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).used_bytes, <=, (size_t)2 * KEPT * 128);
    require_bounded(r, (size_t)KEPT * 128);
    close_with_roots(r);
}
END_TEST

START_TEST(the_holes_between_fixed_objects_serve_a_full_heap)
{
    struct rig *r = open_with_roots("heap.size=10M");
    lxr_type fixed = lxr_type_define(r->heap, &(lxr_layout){"fixed", .fixed_address = true});
    for (size_t i = 0; i < KEPT; i++)
        REQUIRE((kept[i] = lxr_alloc(r->m, fixed, KIB)));
    for (size_t i = 0; i < KEPT; i++)
        kept[i] = i % 16 ? NULL : kept[i];
    size_t length = 6 * MIB / sizeof(struct node);
    REQUIRE(list_is(list_new(r, length), length));
    close_with_roots(r);
}
END_TEST

/* The large ones die after they have become mature. */
START_TEST(revived_garbage_does_not_raise_the_goal)
{
    enum { LARGE = 128, LARGE_BYTES = 64 * KIB };
    struct rig *r = open_with_roots(NULL);
    for (size_t i = 0; i < KEPT + 200 * LARGE; i++) {
        void **slot = &kept[i < KEPT ? i : i % LARGE];
        *slot = lxr_alloc(r->m, r->data_type, i < KEPT ? 16 : LARGE_BYTES);
        REQUIRE(*slot && lxr_finalizer_add(r->m, *slot));
        while (lxr_finalizer_take(r->m)) {
        }
    }
    require_bounded(r, (size_t)2 * LARGE * LARGE_BYTES); /* as many again may be in the queue */
    close_with_roots(r);
}
END_TEST

static unsigned destroyed;

static void count_destroyed(void *object)
{
    (void)object;
    rig_signal(&destroyed);
}

/* They take a fortieth of the nursery. The naps give the pauses their share of the time. */
START_TEST(objects_with_hooks_bring_pauses_forward)
{
    enum { OBJECTS = 3000, MOST_PENDING = 1000 };
    struct rig *r = rig_open_unconfigured(NULL);
    lxr_type type = lxr_type_define(r->heap, &(lxr_layout){"file", .destroy = count_destroyed});
    for (unsigned i = 0; i < OBJECTS; i++) {
        REQUIRE(lxr_alloc(r->m, type, 32));
        rig_nap(r);
        REQUIRE_THAT(i - __atomic_load_n(&destroyed, __ATOMIC_ACQUIRE) + 1, <=, MOST_PENDING);
    }
    rig_close(r);
}
END_TEST

/* Each round of garbage leaves a little more alive. */
START_TEST(a_leak_is_refused_after_a_few_full_collections)
{
    struct rig *r = open_with_roots("heap.max=16M");
    struct node *node;
    for (size_t i = 0; (node = lxr_alloc(r->m, r->node_type, sizeof *node)); i++)
        if (i % 8 == 0) {
            LXR_STORE(r->m, node, next, kept[0]);
            kept[0] = node;
        }
    lxr_stats stats = rig_stats(r);
    REQUIRE_THAT(stats.full_pauses, <=, 10);
    REQUIRE_THAT(stats.mature_bytes, >=, 15 * MIB);
    close_with_roots(r);
}
END_TEST

/* Only full collections free its garbage, and each leaves less than 1/64 of the heap. */
START_TEST(a_steady_program_lives_on_scraps)
{
    enum { SLOTS = 64 };
    struct rig *r = open_with_roots("heap.size=16M;collector.pace=0");
    kept[SLOTS] = lxr_alloc(r->m, r->data_type, 16 * MIB - 200 * KIB);
    REQUIRE(kept[SLOTS]);
    for (size_t i = 0; rig_stats(r).full_pauses < 20; i++) {
        ck_assert_msg(i < 16 * MIB, "the heap has room to spare");
        struct node *node = lxr_alloc(r->m, r->node_type, KIB);
        REQUIRE(node);
        LXR_STORE(r->m, node, next, node);
        kept[i % SLOTS] = node;
    }
    close_with_roots(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("unbounded");
    rig_add_once(suite, pins_among_garbage_share_their_blocks);
    rig_add_once(suite, objects_of_a_fixed_type_lie_together);
    rig_add_once(suite, the_holes_between_fixed_objects_serve_a_full_heap);
    rig_add_once(suite, revived_garbage_does_not_raise_the_goal);
    rig_add_once(suite, objects_with_hooks_bring_pauses_forward);
    rig_add_once(suite, a_leak_is_refused_after_a_few_full_collections);
    rig_add_once(suite, a_steady_program_lives_on_scraps);
    return suite;
}
