/* Loads a built trigger into the public harness. */
#ifndef LXR_TESTS_TRIGGERS_FIXTURE_H
#define LXR_TESTS_TRIGGERS_FIXTURE_H

#include "support/suite.h"

#include <dlfcn.h>
#include <lxr/trigger_test.h>

#define SHIPPED(name) BUILD_DIR "/lib/lxr/" name ".so"
#define EXAMPLE(name) BUILD_DIR "/examples/triggers/" name ".so"

static const uint64_t MB = 1 << 20;
static const uint64_t US = 1000;
static const uint64_t MS = 1000000;

static lxr_test test;
static lxr_stats *const now = &test.now;

static inline void stop(void)
{
    lxr_test_stop(&test);
}

static inline void start(const char *path, const char *options)
{
    void *file = dlopen(path, RTLD_NOW);
    ck_assert_msg(file, "%s", dlerror());
    stop();
    bool started = lxr_test_start(&test, dlsym(file, "lxr_plugin_descriptor"), options);
    ck_assert_msg(started, "%s", test.error.message);
}

/* A suite of one case, which stops the trigger after each test. */
static inline TCase *trigger_case(Suite *suite)
{
    TCase *tests = tcase_create("made-up snapshots");
    tcase_add_checked_fixture(tests, NULL, stop);
    suite_add_tcase(suite, tests);
    return tests;
}

#endif
