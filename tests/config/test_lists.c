/* Adding to a list of plugins with `+=`, and removing from it with `-=`. */
#include "support.h"

/* A file, overrides, and plain overrides that mean the same. */
static const char *const edits[][3] = {
    {"[collector]\ntriggers += stress, survival ; two more\n[stress]\nseed = 3", NULL,
     "collector.triggers=pause-goal,stress,survival;stress.seed=3"},
    {"[collector]\nTriggers-=Clean-Blocks\nobserve\u00A0+=\u00A0'log'", NULL,
     "collector.triggers=pause-goal;collector.observe=log"},
    {"[collector]\ntriggers = wastage\ntriggers += stress\ntriggers += survival", NULL,
     "collector.triggers=wastage,stress,survival"},
    {"[collector]\nbarrier += object\nbarrier -= field", NULL, "collector.barrier=object"},
    {"[collector]\ntriggers += pause-goal\nobserve +=\nreclaim -=", NULL, ""},
    {"[collector]\ntriggers = stress", "collector.triggers+=survival; collector.triggers -= stress",
     "collector.triggers=survival"},
    {"[collector]\ntriggers += absent\n[absent]\na = b", "collector.triggers-=absent", ""},
    {"[collector]\ntriggers -= absent", "collector.triggers=", "collector.triggers="},
    {"[wastage]\nthreshold = 1%", "collector.triggers-=wastage", ""},
    /* These two were once listed by default. */
    {"[collector]\nextends = lxr\n[wastage]\nthreshold = 1%", "collector.triggers-=clean-blocks",
     "collector.triggers=pause-goal,wastage;wastage.threshold=1%"},
    {"", "pause-goal.stretch=4", "collector.triggers=pause-goal"},
    {"", "clean-blocks.ahead=no", "collector.triggers=pause-goal,clean-blocks"},
};

START_TEST(an_edit_equals_the_restated_list)
{
    expect_same(load_good(edits[_i][0], edits[_i][1]), load_good(NULL, edits[_i][2]));
}
END_TEST

static const char *const refused[][2] = {
    {"[collector]\ntriggers -= pause-gaol",
     "t.ini:2: cannot remove \"pause-gaol\" from triggers, which does not list it; did you mean "
     "\"pause-goal\"?"},
    {"[collector]\ntriggers -= rc", "; it lists pause-goal"},
    {"[collector]\nobserve -= log", "t.ini:2: cannot remove \"log\" from observe, which is empty"},
    {"[collector]\ntriggers += survivel\ntriggers += stress", "t.ini:2: unknown trigger"},
    {"[collector]\ntriggers += stress\ntriggers = wastage", "t.ini:3: \"triggers\" is given twice"},
    {"[collector]\ntriggers -= wastage\n[wastage]", "t.ini:3: [wastage] is for a plugin that is"},
    {"[collector]\nidentify -= satb", "t.ini:2: \"rc\" needs snapshot-trace"},
    {"[collector]\ntriggers = +stress", "to add to the list, write \"triggers += stress\""},
    {"[collector]\ntriggers =- wastage", "to remove from the list, write \"triggers -= NAME\""},
    {"[collector]\nworkers += 1", "t.ini:2: \"workers +=\": only the lists of plugins"},
    {"[collector]\nplugin_path += .", "only the lists of plugins"},
    {"[heap]\ntriggers += stress", "only the lists of plugins in [collector]"},
};

START_TEST(a_bad_edit_is_refused_at_its_line)
{
    expect_refusal(refused[_i][0], NULL, refused[_i][1]);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("lists", &tests);
    tcase_add_loop_test(tests, an_edit_equals_the_restated_list, 0, COUNT_OF(edits));
    tcase_add_loop_test(tests, a_bad_edit_is_refused_at_its_line, 0, COUNT_OF(refused));
    return suite;
}
