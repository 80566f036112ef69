/* Each allocation of a load fails in turn, and none leaks. The linker wraps calloc and free. */
#include "support.h"

#include <stdlib.h>

void *__real_calloc(size_t count, size_t bytes);
void __real_free(void *memory);
void *__wrap_calloc(size_t count, size_t bytes);
void __wrap_free(void *memory);

static long until_failure = -1;
static long outstanding;

void *__wrap_calloc(size_t count, size_t bytes)
{
    if (until_failure-- == 0)
        return NULL;
    outstanding++;
    return __real_calloc(count, bytes);
}

void __wrap_free(void *memory)
{
    outstanding -= memory != NULL;
    __real_free(memory);
}

/* Overrides, and how their load ends when memory suffices. */
static const char *const cases[][2] = {
    {WITH_SAMPLE "sample.path=out", NULL},
    {"collector.barrier=", "set barrier = field or object"},
    {"collector.triggers=survivel", "did you mean \"survival\"?"},
    {"stres.seed=1", "did you mean \"stress\"?"},
    {"stress.seed=1", "not listed"},
};

START_TEST(every_allocation_may_fail)
{
    write_text("t.ini", "[collector]\nextends = base.ini\nstatistics = out\nobserve += log\n");
    write_text("base.ini", "[heap]\nsize = 8M\n[collector]\nextends = object-barrier\n");
    setenv("LXR_PLUGIN_PATH", "absent", 1);
    struct config *resident = load_good(NULL, NULL); /* spares each round most of the linking */
    struct config_sources sources = {.file = "t.ini", .set = cases[_i][0]};
    lxr_error error;
    bool loaded;
    long round = 0;
    for (;; round++) {
        outstanding = 0;
        until_failure = round;
        struct config *config = config_load(&sources, &error);
        bool failed = until_failure < 0;
        until_failure = -1;
        loaded = config != NULL;
        config_free(config);
        long leaked = outstanding;
        ck_assert_int_eq(leaked, 0);
        if (!failed)
            break;
        ck_assert(!loaded);
        expect_in(error.message, "out of memory");
    }
    ck_assert_int_gt(round, 40);
    ck_assert(loaded == !cases[_i][1]);
    if (!loaded)
        expect_in(error.message, cases[_i][1]);
    config_free(resident);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("memory", &tests);
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, COUNT_OF(cases));
    return suite;
}
