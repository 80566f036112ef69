/* An unsound mix of plugins is refused at the line that made it, with a remedy. */
#include "support.h"

static const char *const refused[][2] = {
    {"[collector]\nidentify = rc, satb\nbarrier =",
     "t.ini:3: \"rc\" needs overwritten-values, which no listed plugin provides; set barrier = "
     "field or object, or remove rc from identify"},
    {"[collector]\nidentify = rc", "t.ini:2: \"rc\" needs snapshot-trace, which no listed plugin "
                                   "provides; add satb to identify"},
    {"[collector]\nidentify = mark", "t.ini:2: \"field\" needs counts, which no listed plugin "
                                     "provides; replace mark with rc in identify, or remove field"},
    {"[collector]\nreclaim = defrag", "t.ini:2: \"defrag\" needs full-trace"},
    {"[collector]\nspaces = immix", "t.ini:2: the heap needs large-objects, which no listed plugin "
                                    "provides; add large to spaces"},
    {"[collector]\nspaces =", "t.ini:2: the heap needs small-objects, which no listed plugin "
                              "provides; set spaces = bump or immix"},
    {"[collector]\nbarrier = field, object",
     "t.ini:2: \"field\" and \"object\" both provide overwritten-values; keep one"},
    {"[collector]\nidentify = rc, satb, mark", "\"rc\" and \"mark\" both provide liveness"},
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
    static const char *const order[] = {"large", "immix", "mark", "wastage", "stress", "log"};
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

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("mixes", &tests);
    tcase_add_loop_test(tests, an_unsound_mix_is_refused, 0, COUNT_OF(refused));
    tcase_add_test(tests, the_later_change_is_blamed);
    tcase_add_test(tests, instances_go_by_kind_and_then_as_listed);
    return suite;
}
