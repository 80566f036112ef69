/* Runs the mirror under every shipped collector, and shows that each of its mechanisms took part.
 * A run lasts until they all have, so a slow or busy machine makes it longer, not wrong. */
#include "mirror/mirror.h"
#include "support/suite.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

/* SLOWDOWN is above 1 under sanitizers and emulators. */
enum {
    MIN_PAUSES = 700 / SLOWDOWN,
    MIN_STEPS = 50000 / SLOWDOWN,
    MAX_STEPS = 30000000,
    LIVE_BYTES = 1 << 19
};

enum mechanism {
    COUNTED = 1 << 0,
    TRACED = 1 << 1,
    STUCK = 1 << 2,
    SPANNED = 1 << 3,
    MARKING_DEATHS = 1 << 4,
    MOVED_YOUNG = 1 << 5,
    MOVED_MATURE = 1 << 6,
    STALE_SLOTS = 1 << 7,
    LAZY = 1 << 8,

    COUNTING = COUNTED | TRACED | STUCK,
    CONCURRENT = SPANNED | MARKING_DEATHS,
    MOVING = MOVED_YOUNG | MOVED_MATURE,
    EVERYTHING = COUNTING | CONCURRENT | MOVING | STALE_SLOTS
};

#define EVIDENCE(mechanism, field)                                                                 \
    {                                                                                              \
        mechanism, #field, offsetof(lxr_stats, field)                                              \
    }
static const struct evidence {
    enum mechanism mechanism;
    const char *name;
    size_t offset;
} evidence[] = {
    EVIDENCE(COUNTED, reclaimed_counted_bytes),
    EVIDENCE(TRACED, reclaimed_traced_bytes),
    EVIDENCE(STUCK, stuck_reclaimed_objects),
    EVIDENCE(SPANNED, marking_pauses),
    EVIDENCE(MARKING_DEATHS, marking_deaths),
    EVIDENCE(MOVED_YOUNG, moved_young_bytes),
    EVIDENCE(MOVED_MATURE, moved_mature_bytes),
    EVIDENCE(STALE_SLOTS, stale_remembered_slots),
    EVIDENCE(LAZY, lazy_pauses),
};

static const struct collector {
    const char *name;
    unsigned shows; /* mechanisms that must run */
    unsigned lacks; /* and those that must not */
} collectors[] = {
    {"lxr", EVERYTHING, 0},
    {"paper", EVERYTHING, LAZY},
    {"debug", EVERYTHING, 0},
    {"regions", EVERYTHING, 0},
    {"object-barrier", EVERYTHING, 0},
    {"eager-decrements", EVERYTHING, 0},
    {"non-moving", COUNTING | CONCURRENT, MOVING},
    {"paused-trace", COUNTING | MOVING, SPANNED},
    {"rc-immix", COUNTING | MOVING, SPANNED},
    {"immix", TRACED | MOVED_MATURE, COUNTED | CONCURRENT},
    {"sticky-immix", TRACED | MOVING, COUNTED | CONCURRENT},
    {"concurrent-immix", TRACED | SPANNED | MOVING, COUNTED | STUCK},
    {"mark-sweep", TRACED, COUNTED | CONCURRENT | MOVING},
    {"copying", TRACED | MOVING, COUNTED | CONCURRENT},
    {"nogc", 0, EVERYTHING},
};
enum { COLLECTORS = sizeof collectors / sizeof *collectors };

static const unsigned thread_counts[] = {1, 2, 8};
enum { THREAD_COUNTS = sizeof thread_counts / sizeof *thread_counts };

/* Names one of `mechanisms` that ran, or one that did not; NULL if there is none. */
static const char *find_evidence(const lxr_stats *stats, unsigned mechanisms, bool ran)
{
    for (size_t i = 0; i < sizeof evidence / sizeof *evidence; i++) {
        uint64_t count = *(const uint64_t *)((const char *)stats + evidence[i].offset);
        if ((mechanisms & evidence[i].mechanism) && (count > 0) == ran)
            return evidence[i].name;
    }
    return NULL;
}

static bool has_shown_enough(const struct mirror_result *so_far, const void *data)
{
    const struct collector *collector = data;
    if (so_far->steps < MIN_STEPS)
        return false;
    uint64_t min_pauses = collector == &collectors[0] ? 3 * MIN_PAUSES : MIN_PAUSES;
    return !collector->shows ||
           (so_far->stats.epoch >= min_pauses && so_far->cleared && so_far->finalized &&
            !find_evidence(&so_far->stats, collector->shows, false));
}

/* The file's own triggers and `stress`, with a comma before each but the first. */
static void list_triggers(const char *path, char list[static 128])
{
    char line[256];
    char own[112] = "pause-goal"; /* the default */
    FILE *file = fopen(path, "re");
    ck_assert_msg(file, "cannot read %s", path);
    while (fgets(line, sizeof line, file))
        if (strncmp(line, "triggers =", 10) == 0 && sscanf(line + 10, " %111[a-z, -]", own) != 1)
            own[0] = 0;
    fclose(file);
    snprintf(list, 128, "%s%s", own, strstr(own, "stress") ? "" : *own ? ",stress" : "stress");
}

/* MIRROR_SEED in the environment gives every test another seed. */
static uint64_t seed_for(int variant)
{
    const char *text = getenv("MIRROR_SEED");
    return (text ? strtoull(text, NULL, 10) : 0) * 1000 + (uint64_t)variant;
}

/* `variant` chooses the seed, the tags, the kind of stacks and the number of workers. */
static void check_collector(const struct collector *collector, unsigned threads, int variant)
{
    char path[512];
    char triggers[128];
    char set[512];
    bool reclaims = collector->shows != 0;
    snprintf(path, sizeof path, "%s/conf/%s.ini", SOURCE_DIR, collector->name);
    list_triggers(path, triggers);
    snprintf(set, sizeof set,
             "heap.size=%s;collector.triggers=%s;collector.poll=4K;collector.workers=%d;"
             "collector.wake_after=%s;collector.catch_up=0;stress.pause=50%%;stress.full=0%%;"
             "collector.concurrent_workers=%d;collector.tracepoints=no%s",
             reclaims ? "8M" : "128M", triggers, 1 + (variant + variant / 3) % 3,
             variant % 2 ? "0" : "200us", variant % 4 == 1 ? 2 : 1,
             collector->shows & LAZY ? ";rc.defer=512" : "");
    struct mirror_plan plan = {
        .config = path,
        .set = set,
        .seed = seed_for(variant),
        .threads = threads,
        .steps = MAX_STEPS,
        .live_bytes = LIVE_BYTES,
        .tags = (enum mirror_tags)(variant / 2 % MIRROR_TAG_STYLES),
        .conservative = variant % 4 == 3,
        .plain = variant % 5 == 4,
        .fixed = collector->lacks & MOVING && variant % 2,
        .keeps_garbage = !reclaims,
        .enough = has_shown_enough,
        .enough_data = collector,
    };
    mirror_print_command(&plan, stdout);

    struct mirror_result result;
    lxr_error error;
    ck_assert_msg(mirror_run(&plan, &result, &error), "%s", error.message);
    const char *missing = find_evidence(&result.stats, collector->shows, false);
    ck_assert_msg(!missing, "%s stayed 0 under %s", missing, collector->name);
    const char *unexpected = find_evidence(&result.stats, collector->lacks, true);
    ck_assert_msg(!unexpected, "%s is not 0 under %s", unexpected, collector->name);
    ck_assert(has_shown_enough(&result, collector));
    /* Unless survivors can move, they may leave no room for a large object. */
    if (collector->shows & MOVED_MATURE)
        ck_assert_uint_eq(result.stats.failed_allocations, 0);
    ck_assert_int_eq(result.exact_walks > 0, reclaims && !plan.conservative);
}

/* Each collector's variants are consecutive, so at most one of its runs is conservative. */
START_TEST(heap_equals_its_mirror)
{
    check_collector(&collectors[_i / THREAD_COUNTS], thread_counts[_i % THREAD_COUNTS], _i);
}
END_TEST

START_TEST(default_collector_equals_its_mirror_with_four_threads)
{
    check_collector(&collectors[0], 4, _i);
}
END_TEST

START_TEST(heap_equals_its_mirror_with_lazy_promotion)
{
    static const struct collector lazy[] = {{"lxr", COUNTING | CONCURRENT | MOVING | LAZY, 0},
                                            {"debug", COUNTING | CONCURRENT | MOVING | LAZY, 0},
                                            {"non-moving", COUNTING | CONCURRENT | LAZY, MOVING}};
    check_collector(&lazy[_i % 3], thread_counts[_i / 3 % THREAD_COUNTS], _i);
}
END_TEST

START_TEST(every_shipped_collector_is_tested)
{
    glob_t files;
    ck_assert_int_eq(glob(SOURCE_DIR "/conf/*.ini", 0, NULL, &files), 0);
    ck_assert_uint_eq(files.gl_pathc, COLLECTORS);
    globfree(&files);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("mirror");
    TCase *tests = tcase_create("collectors");
    tcase_add_test(tests, every_shipped_collector_is_tested);
    tcase_add_loop_test(tests, heap_equals_its_mirror, 0, COLLECTORS * THREAD_COUNTS);
    tcase_add_loop_test(tests, default_collector_equals_its_mirror_with_four_threads, 100, 104);
    tcase_add_loop_test(tests, heap_equals_its_mirror_with_lazy_promotion, 200, 209);
    suite_add_tcase(suite, tests);
    return suite;
}
