/* Decrements and block sweeps, against allocators that want the same memory. */
#include "interleaving/stage.h"

#include <sched.h>

#include "base/memory.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define HOLES_FIRST "immix.recycle=first"

/* Returns a mature list, alone in a recyclable block, whose head's last decrement is pending. */
static struct node *doom_list(size_t length)
{
    roots[0] = list_new(rig, length);
    pass_epoch();
    struct node *head = roots[0];
    roots[0] = NULL;
    pause_now();
    REQUIRE(count(head) == 1 && block_of(head)->state == BLOCK_RECYCLABLE);
    return head;
}

START_TEST(a_dying_object_keeps_its_memory_until_it_is_scanned)
{
    stage_open(HOLES_FIRST);
    struct node *head = doom_list(2);
    struct node *child = head->next;
    run_until(concurrent, "dying");
    REQUIRE(count(head) == 0 && count(child) == 1);
    REQUIRE(block_of(data_new(sizeof *head)) == block_of(head));
    rig_churn(rig, 2 * block_bytes(tables.blocks));
    REQUIRE(list_is(head, 2));
    catch_up();
    REQUIRE(!is_live(head) && !is_live(child));
    stage_close();
}
END_TEST

START_TEST(a_dying_array_keeps_its_pages_until_its_last_chunk)
{
    stage_open("");
    roots[0] = nodes_new(rig, LARGE_LENGTH);
    pass_epoch();
    struct array *array = roots[0];
    roots[0] = NULL;
    pause_now();
    run_until(concurrent, "dying-chunk");
    run_until(concurrent, "dying-chunk");
    pause_now();
    run_until(concurrent, "dying-chunk");
    REQUIRE(rig_stats(rig).backlog_pauses && count(array) == 0 && is_live(array));
    REQUIRE(data_new(LARGE_BYTES) != array);
    catch_up();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, 0);
    REQUIRE(data_new(LARGE_BYTES) == array);
    stage_close();
}
END_TEST

START_TEST(a_sweep_skips_a_block_in_use_and_it_is_swept_later)
{
    stage_open(HOLES_FIRST);
    struct block *block = block_of(doom_list(2));
    struct node *young = node_new(rig, 7);
    REQUIRE(block_of(young) == block);
    uint64_t sweeps = visits("block-sweep");
    run_until(concurrent, "block-claim");
    catch_up();
    REQUIRE(visits("block-sweep") == sweeps && block->state == BLOCK_ISSUED && node_is(young, 7));
    pass_epoch();
    REQUIRE(block->state == BLOCK_FREE);
    stage_close();
}
END_TEST

START_TEST(a_sweep_loses_a_block_to_an_allocator)
{
    stage_open(HOLES_FIRST);
    struct block *block = block_of(doom_list(2));
    run_until(concurrent, "block-claim");
    REQUIRE(block->state == BLOCK_RECYCLABLE);
    roots[0] = node_new(rig, 7);
    REQUIRE(block_of(roots[0]) == block);
    catch_up();
    REQUIRE(block->state == BLOCK_ISSUED);
    pass_epoch();
    REQUIRE(node_is(roots[0], 7));
    stage_close();
}
END_TEST

static void allocate_one(struct rig *r)
{
    roots[1] = node_new(r, 1);
}

START_TEST(an_allocator_loses_a_block_to_a_sweep)
{
    stage_open(HOLES_FIRST);
    struct block *block = block_of(doom_list(2));
    struct actor *allocator = mutator_new(allocate_one);
    run_until(allocator, "block-claim");
    run_until(concurrent, "block-sweep");
    run_until(allocator, "end");
    REQUIRE(block->state == BLOCK_SWEEPING && block_of(roots[1]) != block);
    catch_up();
    REQUIRE(block->state == BLOCK_FREE);
    stage_close();
}
END_TEST

START_TEST(racing_allocators_get_different_blocks)
{
    stage_open("");
    struct actor *allocator = mutator_new(allocate_one);
    run_until(allocator, "block-pop");
    roots[0] = node_new(rig, 0);
    run_until(allocator, "block-pop"); /* again, as its first choice is gone */
    run_until(allocator, "end");
    REQUIRE(block_of(roots[0]) != block_of(roots[1]));
    stage_close();
}
END_TEST

START_TEST(copies_avoid_a_block_that_holds_young_objects)
{
    stage_open(HOLES_FIRST);
    roots[0] = node_new(rig, 0);
    pass_epoch();
    struct node *in_hole = node_new(rig, 1);
    REQUIRE(block_of(in_hole) == block_of(roots[0]));
    rig_churn(rig, block_bytes(tables.blocks));
    struct node *in_clean_block = roots[1] = node_new(rig, 2);
    in_clean_block->next = in_hole;
    pause_now();
    REQUIRE(roots[1] != in_clean_block && block_of(roots[1]) != block_of(in_hole));
    REQUIRE(node_at(1)->next == in_hole && node_is(in_hole, 1));
    stage_close();
}
END_TEST

START_TEST(an_object_that_overflows_leaves_the_hole_to_smaller_ones)
{
    stage_open(HOLES_FIRST);
    for (size_t i = 0; i < 3; i++)
        roots[i] = data_new(512);
    pass_epoch();
    char *hole = roots[1];
    roots[1] = NULL;
    pass_epoch();
    REQUIRE(data_new(64) == hole);
    REQUIRE(block_of(data_new(1024)) != block_of(hole));
    REQUIRE(data_new(64) == hole + 64);
    stage_close();
}
END_TEST

/* Through the kernel, as AddressSanitizer would report a plain read. */
static bool is_poisoned(const void *object, size_t bytes)
{
    static unsigned char seen[LARGE_BYTES];
    int memory = open("/proc/self/mem", O_RDONLY | O_CLOEXEC);
    REQUIRE(pread(memory, seen, bytes, (off_t)object) == (ssize_t)bytes && close(memory) == 0);
    return seen[0] == POISON_BYTE && memcmp(seen, seen + 1, bytes - 1) == 0;
}

START_TEST(verify_poisons_what_dies_young_or_mature)
{
    stage_open("");
    size_t bytes = _i % 2 ? LARGE_BYTES : 64;
    roots[0] = data_new(bytes);
    if (_i / 2)
        pass_epoch();
    const void *object = roots[0];
    REQUIRE(!is_poisoned(object, bytes));
    roots[0] = NULL;
    pass_epoch();
    REQUIRE(is_poisoned(object, bytes));
    stage_close();
}
END_TEST

/* Of 24 bytes, so that every other one starts at an odd word. */
START_TEST(neighbours_at_odd_words_die_apart)
{
    stage_open("");
    for (size_t i = 0; i < 3; i++)
        roots[i] = data_new(24);
    pass_epoch();
    char *middle = roots[1];
    REQUIRE(middle == (char *)roots[0] + 24 && roots[2] == middle + 24);
    roots[1] = NULL;
    pass_epoch();
    REQUIRE(!count(middle) && !is_live(middle) && !is_live(middle + 16));
    REQUIRE(count(roots[0]) && is_live(middle - 8) && count(roots[2]) && is_live(roots[2]));
    stage_close();
}
END_TEST

START_TEST(a_young_large_object_prompts_the_pause_that_frees_it)
{
    stage_open("");
    void *first = data_new(LARGE_BYTES);
    rig_order_pause(rig);
    REQUIRE(data_new(LARGE_BYTES) == first);
    REQUIRE(rig_stats(rig).epoch == 1 && rig_stats(rig).decrements == 0);
    stage_close();
}
END_TEST

START_TEST(a_late_sweep_spares_the_next_owner_of_large_pages)
{
    stage_open("");
    void *dead = roots[0] = data_new(LARGE_BYTES);
    pass_epoch();
    roots[0] = NULL;
    pause_now();
    run_until(concurrent, "dying");
    tables.round->full_sweep_requests++; /* frees the pages ahead of the notice of this death */
    run_until(concurrent, "sweep");
    while (rig_stats(rig).used_bytes)
        run_until(concurrent, "large-sweep");
    REQUIRE((roots[0] = data_new(LARGE_BYTES)) == dead);
    catch_up();
    REQUIRE(data_new(LARGE_BYTES) != dead);
    stage_close();
}
END_TEST

START_TEST(neighbours_that_die_in_a_row_free_each_of_their_blocks)
{
    stage_open("");
    roots[0] = list_new(rig, 4 * block_bytes(tables.blocks) / sizeof(struct node));
    pass_epoch();
    roots[0] = NULL;
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).used_bytes, ==, 0);
    stage_close();
}
END_TEST

/* They die in one batch, and a step has time to scan only a few. */
START_TEST(many_long_arrays_die_together)
{
    enum { ARRAYS = 40, LENGTH = 500 };
    stage_open("");
    roots[0] = array_new(rig, ARRAYS);
    for (size_t i = 0; i < ARRAYS; i++)
        LXR_STORE(rig->m, array_at(0), items[i], nodes_new(rig, LENGTH));
    pass_epoch();
    roots[0] = NULL;
    uint64_t before = rig_stats(rig).decrements;
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, 0);
    REQUIRE_THAT(rig_stats(rig).decrements - before, ==, 1 + ARRAYS + (size_t)ARRAYS * LENGTH);
    stage_close();
}
END_TEST

/* On one processor, the concurrent thread could run only in place of the mutator. */
START_TEST(pauses_apply_the_decrements_if_no_processor_is_spare)
{
    cpu_set_t all;
    cpu_set_t one;
    REQUIRE(sched_getaffinity(0, sizeof all, &all) == 0);
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
    stage_open("collector.catch_up=1000s");
    REQUIRE(sched_setaffinity(0, sizeof all, &all) == 0);
    roots[0] = list_new(rig, 50000);
    pass_epoch();
    roots[0] = NULL;
    pause_now();
    pause_now();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, 0);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("deaths", &tests);
    tcase_add_test(tests, a_dying_object_keeps_its_memory_until_it_is_scanned);
    tcase_add_test(tests, a_dying_array_keeps_its_pages_until_its_last_chunk);
    tcase_add_test(tests, a_sweep_skips_a_block_in_use_and_it_is_swept_later);
    tcase_add_test(tests, a_sweep_loses_a_block_to_an_allocator);
    tcase_add_test(tests, an_allocator_loses_a_block_to_a_sweep);
    tcase_add_test(tests, racing_allocators_get_different_blocks);
    tcase_add_test(tests, copies_avoid_a_block_that_holds_young_objects);
    tcase_add_test(tests, an_object_that_overflows_leaves_the_hole_to_smaller_ones);
    tcase_add_loop_test(tests, verify_poisons_what_dies_young_or_mature, 0, 4);
    tcase_add_test(tests, neighbours_at_odd_words_die_apart);
    tcase_add_test(tests, a_young_large_object_prompts_the_pause_that_frees_it);
    tcase_add_test(tests, a_late_sweep_spares_the_next_owner_of_large_pages);
    tcase_add_test(tests, neighbours_that_die_in_a_row_free_each_of_their_blocks);
    tcase_add_test(tests, many_long_arrays_die_together);
    tcase_add_test(tests, pauses_apply_the_decrements_if_no_processor_is_spare);
    return suite;
}
