/* Dead mature objects promote nothing, and those that only seem dead lose nothing. */
#include "interleaving/stage.h"

#define ALWAYS_TRY "rc.trial=always"

enum { LENGTH = 100, HEAD = 0, TAIL = 1, OTHER = 2 };

/* A mature list in root HEAD, whose last node, in root TAIL, leads on to a young list. */
static void extend_a_mature_list(size_t mature_length)
{
    roots[HEAD] = list_new(rig, mature_length);
    pass_epoch();
    for (roots[TAIL] = roots[HEAD]; node_at(TAIL)->next;)
        roots[TAIL] = node_at(TAIL)->next;
    LXR_STORE(rig->m, node_at(TAIL), next, list_new(rig, LENGTH));
}

static void drop_the_list(void)
{
    roots[HEAD] = roots[TAIL] = NULL;
}

static uint64_t promoted_by_a_pause(void)
{
    uint64_t before = rig_stats(rig).promoted_objects;
    pause_now();
    return rig_stats(rig).promoted_objects - before;
}

START_TEST(a_dead_list_promotes_nothing_and_still_dies_lazily)
{
    static const char *const settings[] = {
        ALWAYS_TRY, ALWAYS_TRY ";collector.barrier=object",
        ALWAYS_TRY ";collector.reclaim=", ALWAYS_TRY ";rc.bits=2"};
    stage_open(settings[_i]);
    extend_a_mature_list(LENGTH);
    const void *tail = roots[TAIL];
    drop_the_list();
    REQUIRE_THAT(promoted_by_a_pause(), ==, 0);
    REQUIRE_THAT(rig_stats(rig).cleared_slots, ==, 1);
    REQUIRE_THAT(count(tail), ==, 1);
    catch_up();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, 0);
    stage_close();
}
END_TEST

START_TEST(without_a_trial_it_promotes_all)
{
    stage_open("rc.trial=never");
    extend_a_mature_list(LENGTH);
    drop_the_list();
    REQUIRE_THAT(promoted_by_a_pause(), ==, LENGTH);
    stage_close();
}
END_TEST

START_TEST(a_live_tail_keeps_its_successors)
{
    stage_open(ALWAYS_TRY);
    extend_a_mature_list(LENGTH);
    roots[HEAD] = NULL;
    pass_epoch();
    REQUIRE(list_is(node_at(TAIL)->next, LENGTH));
    stage_close();
}
END_TEST

/* Mature nodes lose all their old references. Each is named by a young node, which only the one
 * before it names, and so a trial finds one more of them alive each time. */
START_TEST(an_owner_that_a_withheld_slot_revives_keeps_its_successors)
{
    const size_t links = 1 + (size_t)_i;
    stage_open(ALWAYS_TRY);
    roots[OTHER] = nodes_new(rig, links + 1);
    pass_epoch();
    for (size_t i = 0; i < links; i++) {
        struct node *between = node_new(rig, 0);
        between->next = array_at(OTHER)->items[i + 1];
        LXR_STORE(rig->m, (struct node *)array_at(OTHER)->items[i], next, between);
    }
    LXR_STORE(rig->m, (struct node *)array_at(OTHER)->items[links], next, list_new(rig, LENGTH));
    roots[HEAD] = array_at(OTHER)->items[0];
    roots[OTHER] = NULL;
    pass_epoch();
    const struct node *node = roots[HEAD];
    for (size_t i = 0; i < links; i++)
        node = node->next->next;
    REQUIRE(node_is(node, links) && list_is(node->next, LENGTH));
    stage_close();
}
END_TEST

/* The withheld slot holds no count on the node, which a root has promoted where it lies. */
START_TEST(a_withheld_slot_takes_no_count_from_its_referent)
{
    stage_open(ALWAYS_TRY ";collector.reclaim=");
    roots[OTHER] = nodes_new(rig, 2);
    pass_epoch();
    roots[HEAD] = array_at(OTHER)->items[0];
    struct node *young = node_new(rig, 0);
    young->next = array_at(OTHER)->items[1];
    LXR_STORE(rig->m, young->next, next, list_new(rig, LENGTH));
    LXR_STORE(rig->m, array_at(OTHER), items[0], young);
    roots[TAIL] = young;
    roots[OTHER] = NULL;
    pass_epoch();
    REQUIRE(list_is(node_at(TAIL)->next->next, LENGTH));
    stage_close();
}
END_TEST

START_TEST(a_new_weak_reference_finds_its_target_whole)
{
    stage_open(ALWAYS_TRY);
    extend_a_mature_list(1);
    roots[OTHER] = lxr_weak_new(rig->m, roots[TAIL]);
    drop_the_list();
    pass_epoch();
    const struct node *tail = lxr_weak_get(rig->m, roots[OTHER]);
    REQUIRE(tail && list_is(tail->next, LENGTH));
    stage_close();
}
END_TEST

START_TEST(a_new_finalizer_finds_its_object_whole)
{
    stage_open(ALWAYS_TRY);
    extend_a_mature_list(1);
    struct node *owner = node_new(rig, 0);
    owner->next = roots[TAIL];
    REQUIRE(lxr_finalizer_add(rig->m, owner));
    drop_the_list();
    pass_epoch();
    owner = lxr_finalizer_take(rig->m);
    REQUIRE(owner && list_is(owner->next->next, LENGTH));
    stage_close();
}
END_TEST

START_TEST(an_array_that_is_not_counted_yet_keeps_its_items_whole)
{
    stage_open(ALWAYS_TRY ";rc.defer=16K");
    roots[TAIL] = node_new(rig, 0);
    roots[OTHER] = array_new(rig, LARGE_LENGTH);
    array_at(OTHER)->items[0] = roots[TAIL];
    pause_now();
    LXR_STORE(rig->m, node_at(TAIL), next, list_new(rig, LENGTH));
    roots[TAIL] = NULL;
    pass_epoch();
    REQUIRE(list_is(((struct node *)array_at(OTHER)->items[0])->next, LENGTH));
    stage_close();
}
END_TEST

/* The cleared slot's old value is in the snapshot, and alive through an object that is marked. */
START_TEST(the_old_value_of_a_cleared_slot_reaches_the_marker)
{
    stage_open(ALWAYS_TRY);
    roots[HEAD] = list_new(rig, 2);
    start_trace();
    roots[OTHER] = node_new(rig, 0);
    node_at(OTHER)->next = node_at(HEAD)->next;
    LXR_STORE(rig->m, node_at(HEAD), next, list_new(rig, LENGTH));
    roots[HEAD] = NULL;
    REQUIRE_THAT(promoted_by_a_pause(), ==, 1);
    finish_trace();
    REQUIRE(is_live(node_at(OTHER)->next));
    stage_close();
}
END_TEST

/* Trials that find nothing become rare, but one still comes, and then they go on while they pay. */
START_TEST(trials_resume_when_a_program_starts_a_queue)
{
    enum { EPOCHS = 40 };
    stage_open("");
    roots[OTHER] = array_new(rig, LARGE_LENGTH);
    for (int i = 0; i < EPOCHS; i++) {
        lxr_fill(rig->m, roots[OTHER], array_at(OTHER)->items, NULL, LARGE_LENGTH);
        pass_epoch();
    }
    int promoting = 0;
    int epochs_since = 0;
    for (int i = 0; i < 2 * EPOCHS; i++) {
        roots[HEAD] = roots[TAIL] = roots[TAIL] ? roots[TAIL] : node_new(rig, 0);
        for (int k = 0; k < 10 * LENGTH; k++) {
            LXR_STORE(rig->m, node_at(TAIL), next, node_new(rig, 0));
            roots[HEAD] = roots[TAIL] = node_at(TAIL)->next;
        }
        bool promotes_all = promoted_by_a_pause() > 1;
        promoting += promotes_all;
        epochs_since = promotes_all ? 0 : epochs_since + 1;
        catch_up();
    }
    REQUIRE_THAT(promoting, >, 1);
    REQUIRE_THAT(epochs_since, >=, EPOCHS);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("trial", &tests);
    tcase_add_loop_test(tests, a_dead_list_promotes_nothing_and_still_dies_lazily, 0, 4);
    tcase_add_test(tests, without_a_trial_it_promotes_all);
    tcase_add_test(tests, a_live_tail_keeps_its_successors);
    tcase_add_loop_test(tests, an_owner_that_a_withheld_slot_revives_keeps_its_successors, 0, 6);
    tcase_add_test(tests, a_withheld_slot_takes_no_count_from_its_referent);
    tcase_add_test(tests, a_new_weak_reference_finds_its_target_whole);
    tcase_add_test(tests, a_new_finalizer_finds_its_object_whole);
    tcase_add_test(tests, an_array_that_is_not_counted_yet_keeps_its_items_whole);
    tcase_add_test(tests, the_old_value_of_a_cleared_slot_reaches_the_marker);
    tcase_add_test(tests, trials_resume_when_a_program_starts_a_queue);
    return suite;
}
