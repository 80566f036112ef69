/* An unsound mix of plugins is refused at the line that made it, with a remedy. */
#include "support.h"

#include <stdio.h>

static const char *const refused[][2] = {
    {"[collector]\nidentify = rc, satb\nbarrier =",
     "t.ini:3: \"rc\" needs overwritten-values, which no listed plugin provides; set barrier = "
     "field or object, or remove rc from identify"},
    {"[collector]\nidentify = rc", "t.ini:2: \"rc\" needs snapshot-trace, which no listed plugin "
                                   "provides; add satb to identify"},
    {"[collector]\nidentify = mark",
     "t.ini:2: \"field\" needs promotion, which no listed plugin provides; add rc"},
    {"[collector]\nidentify = mark", " to identify, or remove field from barrier"},
    {"[collector]\nidentify = rc, mark", "t.ini:2: \"rc\" needs snapshot-trace, which no listed "
                                         "plugin provides; replace mark with satb in identify"},
    {"[collector]\nreclaim = defrag", "t.ini:2: \"defrag\" needs full-trace"},
    {"[collector]\nspaces = immix", "t.ini:2: the heap needs large-objects, which no listed plugin "
                                    "provides; add large to spaces"},
    {"[collector]\nspaces =", "t.ini:2: the heap needs small-objects, which no listed plugin "
                              "provides; set spaces = bump or free-lists or immix"},
    {"[collector]\nbarrier = field, object",
     "t.ini:2: \"field\" and \"object\" both provide overwritten-values; keep one"},
    {"[collector]\nidentify = rc, satb, mark", "\"satb\" and \"mark\" both provide liveness"},
    {"[collector]\nplan = stopping-plan",
     "t.ini:2: \"satb\" needs concurrent-plan, which no listed plugin provides; replace "
     "stopping-plan with concurrent-plan in plan"},
    {"[collector]\nplan =", "t.ini:2: \"satb\" needs concurrent-plan, which no listed plugin "
                            "provides; set plan = concurrent-plan"},
    {"[collector]\nplan = concurrent-plan, idle-plan",
     "t.ini:2: \"concurrent-plan\" and \"idle-plan\" both provide plan; keep one"},
    {"[collector]\nplan = concurent-plan", "did you mean \"concurrent-plan\"?"},
    {"[collector]\nselect = emptiest, fullest",
     "t.ini:2: \"emptiest\" and \"fullest\" both select blocks; keep one"},
    {"[collector]\nsizing = short-steps",
     "t.ini:2: \"short-steps\" is no sizing policy; move it from \"sizing\" to \"pacing\""},
    {"[collector]\ntriggers = rc",
     "t.ini:2: \"rc\" is no trigger; move it from \"triggers\" to \"identify\""},
};

START_TEST(an_unsound_mix_is_refused)
{
    expect_refusal(refused[_i][0], NULL, refused[_i][1]);
}
END_TEST

START_TEST(the_later_change_is_blamed)
{
    expect_refusal("[collector]\nidentify = rc, satb", "collector.barrier=", "overrides: \"rc\"");
    expect_refusal("[collector]\nbarrier =\nreclaim =\nidentify = mark",
                   "collector.identify=rc,satb", "overrides: \"rc\"");
}
END_TEST

START_TEST(instances_go_by_kind_and_then_as_listed)
{
    static const char *const order[] = {"large",     "immix",      "mark",     "wastage",
                                        "stress",    "log",        "emptiest", "stopping-plan",
                                        "live-size", "short-steps"};
    struct config *config =
        load_good("[collector]\nobserve = log\ntriggers = wastage, stress\n"
                  "reclaim =\nidentify = mark\nbarrier =\nspaces = large, immix",
                  NULL);
    ck_assert_uint_eq(config->instance_count, COUNT_OF(order));
    for (int i = 0; i < COUNT_OF(order); i++)
        ck_assert_str_eq(config->instances[i].plugin.name, order[i]);
    config_free(config);
}
END_TEST

/* A file of conf/, and the plan that it implies. */
static const char *const plans[][2] = {
    {"concurrent-immix", "concurrent-plan"},
    {"copying", "stopping-plan"},
    {"debug", "concurrent-plan"},
    {"eager-decrements", "concurrent-plan"},
    {"immix", "stopping-plan"},
    {"lxr", "concurrent-plan"},
    {"mark-sweep", "stopping-plan"},
    {"nogc", "idle-plan"},
    {"non-moving", "concurrent-plan"},
    {"object-barrier", "concurrent-plan"},
    {"paper", "concurrent-plan"},
    {"paused-trace", "concurrent-plan"},
    {"rc-immix", "concurrent-plan"},
    {"regions", "concurrent-plan"},
    {"sticky-immix", "stopping-plan"},
};

static struct config *load_shipped(const char *name, const char *plan)
{
    char path[1024];
    char set[64];
    (void)snprintf(path, sizeof path, SOURCE_DIR "/conf/%s.ini", name);
    (void)snprintf(set, sizeof set, "collector.plan=%s", plan);
    return load_sources((struct config_sources){path, .set = set});
}

START_TEST(a_shipped_mix_implies_its_plan_and_may_name_it)
{
    struct config *implied = load_shipped(plans[_i][0], "auto");
    ck_assert_str_eq(last_of_kind(implied, LXR_KIND_PLAN)->plugin.name, plans[_i][1]);
    expect_same(implied, load_shipped(plans[_i][0], plans[_i][1]));
}
END_TEST

START_TEST(the_optional_policies_may_be_left_out)
{
    struct config *config = load_good("[collector]\nselect =\nsizing =\npacing =", NULL);
    ck_assert_ptr_null(last_of_kind(config, LXR_KIND_SELECT));
    ck_assert_ptr_null(last_of_kind(config, LXR_KIND_SIZING));
    ck_assert_ptr_null(last_of_kind(config, LXR_KIND_PACING));
    ck_assert_ptr_nonnull(state_of(config, "concurrent-plan"));
    config_free(config);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("mixes", &tests);
    tcase_add_loop_test(tests, an_unsound_mix_is_refused, 0, COUNT_OF(refused));
    tcase_add_test(tests, the_later_change_is_blamed);
    tcase_add_test(tests, instances_go_by_kind_and_then_as_listed);
    tcase_add_loop_test(tests, a_shipped_mix_implies_its_plan_and_may_name_it, 0, COUNT_OF(plans));
    tcase_add_test(tests, the_optional_policies_may_be_left_out);
    return suite;
}
