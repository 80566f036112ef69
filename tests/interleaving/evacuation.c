/* Mature evacuation: which slots are remembered, which have gone stale, and what else must follow
 * an object that moves. Root 0 holds the target, a node in a sparse block. */
#include "interleaving/stage.h"

#include "heap/budget.h"
#include "lib/remembering.h"

/* Regions would be chosen only if there were enough sparse blocks to repay the trouble. */
#define ONE_SET "mature-evac.sets=single;"

#define HOLDER_LENGTH 6
#define HOLDER_BYTES (sizeof(struct array) + HOLDER_LENGTH * sizeof(void *))

static void open_with_target(const char *set)
{
    stage_open(set);
    roots[0] = node_new(rig, 0);
}

/* Returns the target's address. */
static void *select_target(void)
{
    pass_epoch();
    start_trace();
    REQUIRE(block_of(roots[0])->state == BLOCK_WITHHELD);
    return roots[0];
}

static void evacuate_target(void)
{
    void *old = roots[0];
    finish_trace();
    pause_now();
    REQUIRE(roots[0] != old && node_is(roots[0], 0));
}

static struct array *holder_new(size_t length)
{
    struct array *holder = array_new(rig, length);
    holder->items[0] = roots[0];
    return holder;
}

START_TEST(every_kind_of_slot_follows_a_target_whose_count_is_stuck)
{
    enum { SCANNED, RESTORED, LOGGED };
    open_with_target(ONE_SET "rc.bits=2");
    struct array *large = roots[1] = holder_new(LARGE_LENGTH);
    large->items[RESTORED] = roots[0];
    struct array *small = holder_new(HOLDER_LENGTH);
    REQUIRE(lxr_pin(rig->m, small));
    roots[2] = holder_new(HOLDER_LENGTH); /* moves with the target */
    void *target = select_target();
    REQUIRE_THAT(count(target), ==, count_stuck(tables.liveness->starts));
    LXR_STORE(rig->m, large, items[RESTORED], NULL);
    catch_up();
    REQUIRE(is_marked(large) && channel_is_empty(tables.tracing->shaded));
    LXR_STORE(rig->m, large, items[RESTORED], target);
    LXR_STORE(rig->m, large, items[LOGGED], target);
    roots[3] = holder_new(HOLDER_LENGTH); /* is promoted */
    evacuate_target();
    for (size_t i = SCANNED; i <= LOGGED; i++)
        REQUIRE(large->items[i] == roots[0]);
    REQUIRE(small->items[0] == roots[0] && array_at(2)->items[0] == roots[0]);
    REQUIRE(array_at(3)->items[0] == roots[0]);
    lxr_unpin(rig->m, small);
    stage_close();
}
END_TEST

/* Returns a slot that is remembered, and whose object has since died. Marking has ended. */
static void **stale_slot_new(size_t length)
{
    roots[2] = holder_new(length);
    pause_now();
    void **slot = &array_at(2)->items[0];
    roots[2] = NULL;
    pause_now();
    end_marking();
    REQUIRE(!is_live(slot) && rig_stats(rig).remembered_slots == 1);
    return slot;
}

static void fill(void *data, size_t bytes, void *word)
{
    for (size_t i = 1; i < bytes / sizeof word; i++)
        ((void **)data)[i] = word;
}

START_TEST(data_that_a_mutator_puts_over_a_stale_slot_is_left_alone)
{
    static const struct {
        size_t length;
        unsigned reuses;
        bool in_hole;
    } cases[] = {{HOLDER_LENGTH, 1, true},
                 {HOLDER_LENGTH, 1, false},
                 {HOLDER_LENGTH, REUSE_SATURATED + 1, false},
                 {LARGE_LENGTH, 1, false}};
    size_t bytes = sizeof(struct array) + cases[_i].length * sizeof(void *);
    open_with_target(cases[_i].in_hole ? ONE_SET "immix.recycle=first" : ONE_SET);
    void *target = select_target();
    if (cases[_i].in_hole)
        roots[3] = data_new(HOLDER_BYTES);
    void **slot = stale_slot_new(cases[_i].length);
    for (unsigned i = 1; i < cases[_i].reuses; i++) {
        data_over(slot, 2 * KIB);
        pause_now();
    }
    void *data = data_over(slot, bytes);
    fill(data, bytes, target);
    REQUIRE(lxr_pin(rig->m, data));
    evacuate_target();
    REQUIRE(*slot == target && rig_stats(rig).stale_remembered_slots == 1);
    lxr_unpin(rig->m, data);
    stage_close();
}
END_TEST

/* The data is moved there by the evacuation itself, or by its promotion just before. */
START_TEST(data_that_is_copied_over_a_stale_slot_is_left_alone)
{
    stage_open(ONE_SET);
    roots[1] = node_new(rig, 0);
    roots[0] = _i ? NULL : data_new(HOLDER_BYTES);
    pause_now(); /* which copies the data first */
    void *data = roots[0];
    roots[0] = roots[1];
    roots[1] = data;
    void *target = select_target();
    roots[3] = node_new(rig, 3); /* keeps the holder's block from being freed */
    void **slot = stale_slot_new(HOLDER_LENGTH);
    if (_i)
        roots[1] = data_new(HOLDER_BYTES);
    fill(roots[1], HOLDER_BYTES, target);
    evacuate_target();
    REQUIRE_THAT((uintptr_t)slot - (uintptr_t)roots[1], <, HOLDER_BYTES);
    REQUIRE(*slot == target && rig_stats(rig).stale_remembered_slots == 1);
    stage_close();
}
END_TEST

START_TEST(no_allocator_uses_a_selected_block)
{
    open_with_target(ONE_SET "immix.recycle=first");
    struct block *selected = block_of(select_target());
    for (size_t bytes = 0; bytes < 4 * block_bytes(tables.blocks); bytes += HOLDER_BYTES)
        REQUIRE(block_of(roots[1] = data_new(HOLDER_BYTES)) != selected);
    pause_now();
    REQUIRE(block_of(roots[1]) != selected && selected->state == BLOCK_WITHHELD);
    evacuate_target();
    stage_close();
}
END_TEST

START_TEST(a_block_that_an_allocator_held_is_not_selected)
{
    open_with_target(ONE_SET "immix.recycle=first");
    pass_epoch();
    roots[1] = node_new(rig, 1);
    REQUIRE(block_of(roots[1]) == block_of(roots[0]));
    start_trace();
    REQUIRE(block_of(roots[0])->state != BLOCK_WITHHELD);
    stage_close();
}
END_TEST

START_TEST(pending_decrements_and_saved_roots_follow_the_target)
{
    open_with_target(ONE_SET);
    roots[1] = holder_new(LARGE_LENGTH);
    void *old = select_target();
    finish_trace();
    LXR_STORE(rig->m, array_at(1), items[0], NULL);
    pause_now();
    void *target = roots[0];
    REQUIRE(target != old && count(target) == 2);
    catch_up();
    REQUIRE(count(target) == 1 && block_of(old)->state == BLOCK_FREE);
    roots[0] = NULL;
    pass_epoch();
    REQUIRE(!is_live(target));
    stage_close();
}
END_TEST

START_TEST(a_target_that_finds_no_room_stays_and_its_block_is_swept)
{
    open_with_target(ONE_SET "collector.reclaim=mature-evac;heap.size=1M");
    roots[1] = holder_new(LARGE_LENGTH);
    void *target = select_target();
    finish_trace();
    while (budget_free_bytes(tables.heap) >= block_bytes(tables.blocks))
        data_new(20 * KIB);
    pass_epoch();
    REQUIRE(visits("evacuate") == 1 && roots[0] == target && array_at(1)->items[0] == target);
    REQUIRE(count(target) == 2 && block_of(target)->state == BLOCK_RECYCLABLE);
    stage_close();
}
END_TEST

START_TEST(a_target_that_is_pinned_after_its_selection_stays)
{
    open_with_target(ONE_SET);
    void *target = select_target();
    finish_trace();
    REQUIRE(lxr_pin(rig->m, target));
    pass_epoch();
    REQUIRE(visits("evacuate") == 1 && roots[0] == target && is_live(target));
    lxr_unpin(rig->m, target);
    stage_close();
}
END_TEST

/* Sets are taken from the top down, one in each pause. */
START_TEST(a_holder_that_moves_first_is_remembered_at_its_new_address)
{
    open_with_target("heap.size=1M;collector.reclaim=mature-evac;mature-evac.region=64K;"
                     "mature-evac.budget=1us");
    rig_churn(rig, 128 * KIB);
    struct array *holder = roots[1] = holder_new(1000);
    void *target = select_target();
    finish_trace();
    pause_now();
    REQUIRE(roots[1] != holder && roots[0] == target);
    pass_epoch();
    pause_now();
    REQUIRE(roots[0] != target && array_at(1)->items[0] == roots[0]);
    stage_close();
}
END_TEST

/* Every block ends up three quarters full, with gaps that no allocation can use. */
START_TEST(blocks_that_are_not_sparse_are_emptied_once_their_gaps_waste_much)
{
    enum { PAIRS = 40000 };
    stage_open(_i ? "heap.size=16M" : "heap.size=16M;mature-evac.waste=100%");
    roots[0] = array_new(rig, 2 * (size_t)PAIRS);
    for (size_t i = 0; i < 2 * (size_t)PAIRS; i++)
        LXR_STORE(rig->m, array_at(0), items[i], data_new(i % 2 ? 16 : 48));
    pass_epoch();
    for (size_t i = 1; i < 2 * (size_t)PAIRS; i += 2)
        LXR_STORE(rig->m, array_at(0), items[i], NULL);
    pass_epoch();
    start_trace();
    finish_trace();
    for (int i = 0; i < 4; i++)
        pass_epoch();
    ck_assert_int_eq(rig_stats(rig).moved_mature_bytes > 256 * KIB, _i);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("evacuation", &tests);
    tcase_add_test(tests, every_kind_of_slot_follows_a_target_whose_count_is_stuck);
    tcase_add_loop_test(tests, data_that_a_mutator_puts_over_a_stale_slot_is_left_alone, 0, 4);
    tcase_add_loop_test(tests, data_that_is_copied_over_a_stale_slot_is_left_alone, 0, 2);
    tcase_add_test(tests, no_allocator_uses_a_selected_block);
    tcase_add_test(tests, a_block_that_an_allocator_held_is_not_selected);
    tcase_add_test(tests, pending_decrements_and_saved_roots_follow_the_target);
    tcase_add_test(tests, a_target_that_finds_no_room_stays_and_its_block_is_swept);
    tcase_add_test(tests, a_target_that_is_pinned_after_its_selection_stays);
    tcase_add_test(tests, a_holder_that_moves_first_is_remembered_at_its_new_address);
    tcase_add_loop_test(tests, blocks_that_are_not_sparse_are_emptied_once_their_gaps_waste_much, 0,
                        2);
    return suite;
}
