/* An unsound mix of plugins is refused at the line that made it, with a remedy. */
#include "support.h"

#include "config/text.h"

#include <stdio.h>
#include <string.h>

static const char *const refused[][2] = {
    {"[collector]\nidentify = rc, satb\nbarrier =",
     "t.ini:3: \"rc\" needs overwritten-values, which no listed plugin provides; set barrier = "
     "field or object; or to keep \"barrier =\", set \"identify = mark\" and \"reclaim =\""},
    {"[collector]\nidentify = rc", "t.ini:2: \"rc\" needs snapshot-trace, which no listed plugin "
                                   "provides; add satb to identify"},
    {"[collector]\nidentify = mark",
     "t.ini:2: \"field\" needs promotion, which no listed plugin provides; to keep \"identify = "
     "mark\", set \"barrier =\" and \"reclaim =\"; shipped configurations with that list: copying, "
     "immix, mark-sweep"},
    {"[collector]\nidentify = rc, mark", "t.ini:2: \"rc\" needs snapshot-trace, which no listed "
                                         "plugin provides; set \"identify = rc, satb\""},
    {"[collector]\nidentify = rc, satb\nreclaim = defrag",
     "t.ini:3: \"defrag\" needs full-trace, which no listed plugin provides; to keep \"reclaim = "
     "defrag\""},
    {"[collector]\nreclaim = defrag", "t.ini:2: \"defrag\" needs full-trace"},
    {"[collector]\nspaces = immix", "t.ini:2: the heap needs large-objects, which no listed plugin "
                                    "provides; add large to spaces"},
    {"[collector]\nspaces =", "t.ini:2: the heap needs small-objects, which no listed plugin "
                              "provides; set \"spaces = immix, large\""},
    {"[collector]\nbarrier = field, object",
     "t.ini:2: \"field\" and \"object\" both provide overwritten-values; keep one"},
    {"[collector]\nidentify = rc, satb, mark", "\"satb\" and \"mark\" both provide liveness"},
    {"[collector]\nplan = stopping-plan",
     "t.ini:2: \"satb\" needs concurrent-plan, which no listed plugin provides; to keep "
     "\"plan = stopping-plan\", set \"identify ="},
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

/* A list, and plugins that it can hold. */
static const char *const lists[][5] = {
    {"spaces", "immix", "free-lists", "large", "bump"},
    {"barrier", "field", "object"},
    {"identify", "rc", "sticky", "satb", "mark"},
    {"reclaim", "young-evac", "mature-evac", "defrag"},
    {"plan", "concurrent-plan", "stopping-plan", "idle-plan"},
};

/* Appends overrides that do what the message's last remedy says. */
static void follow_remedy(const char *message, char *set, size_t bytes)
{
    char key[32];
    char name[32];
    const char *remedy = strstr(message, "set \"");
    for (const char *at = remedy; at && (at = strchr(at, '"'));) {
        const char *end = strchr(at + 1, '"');
        append_text(set, bytes, ";collector.%.*s", (int)(end - at - 1), at + 1);
        at = end + 1;
    }
    if (remedy)
        return;
    remedy = strrchr(message, ';');
    if (sscanf(remedy, "; set %31s = %31s", key, name) != 2) {
        ck_assert_msg(sscanf(remedy, "; add %31s", name) == 1, "no remedy in <%s>", message);
        (void)snprintf(key, sizeof key, "%s", strrchr(remedy, ' ') + 1);
    }
    append_text(set, bytes, ";collector.%s+=%s", key, name);
}

START_TEST(one_remedy_is_enough_for_any_list_of_any_collector)
{
    static const char *const collectors[] = {"lxr", "immix", "sticky-immix", "nogc"};
    struct config *resident = load_good(NULL, NULL); /* spares each round most of the linking */
    const char *const *list = lists[_i / COUNT_OF(collectors)];
    for (unsigned subset = 0; subset < 16; subset++) {
        char set[512] = "";
        append_text(set, sizeof set, "collector.%s=", list[0]);
        for (unsigned i = 0; i < 4; i++)
            if (subset >> i & 1 && list[i + 1])
                append_text(set, sizeof set, "%s,", list[i + 1]);
        struct config_sources sources = {collectors[_i % COUNT_OF(collectors)], .set = set};
        lxr_error error;
        struct config *config = config_load(&sources, &error);
        if (!config && !strstr(error.message, "both provide")) {
            follow_remedy(error.message, set, sizeof set);
            config = load_sources(sources);
        }
        config_free(config);
    }
    config_free(resident);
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
    tcase_add_loop_test(tests, one_remedy_is_enough_for_any_list_of_any_collector, 0,
                        4 * COUNT_OF(lists));
    tcase_add_test(tests, the_later_change_is_blamed);
    tcase_add_test(tests, instances_go_by_kind_and_then_as_listed);
    tcase_add_loop_test(tests, a_shipped_mix_implies_its_plan_and_may_name_it, 0, COUNT_OF(plans));
    tcase_add_test(tests, the_optional_policies_may_be_left_out);
    return suite;
}
