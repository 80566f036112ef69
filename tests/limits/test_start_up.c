/* Fails each allocation, mapping and thread of a heap's start-up in turn. */
#include "limits/interpose.h"
#include "support/require.h"
#include "support/suite.h"

#include <lxr/lxr.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *collector;
    bool lasting; /* all later requests fail too */
    bool cold;    /* no other heap keeps the plugins loaded, so the dynamic loader fails too */
} cases[] = {{"debug", false, false},
             {"object-barrier", true, false},
             {"copying", false, false},
             {"nogc", false, true}};

struct program {
    lxr_heap *heap;
    lxr_type type;
    lxr_mutator *m;
    void **root;
    lxr_error error;
};

/* Every call here says that it can fail, and how. */
static bool start(struct program *program, const char *config)
{
    lxr_options options = {.config = config,
                           .set = "heap.size=4M;collector.workers=3;collector.tracepoints=no",
                           .conservative_stacks = true};
    program->heap = lxr_heap_create(&options, &program->error);
    if (!program->heap)
        return false;
    program->type = lxr_type_define(program->heap, &(lxr_layout){.name = "pair", .refs_from = 8});
    program->m = lxr_attach(program->heap);
    return program->type && program->m && lxr_roots_add(program->heap, &program->root, 1);
}

static void use(struct program *program)
{
    program->root = lxr_alloc(program->m, program->type, 16);
    REQUIRE(program->root);
    program->root[1] = program->root;
    lxr_collect(program->m);
    REQUIRE(program->root[1] == program->root);
}

/* The dynamic loader gives its own reasons, which do not always mention memory. */
static bool names_a_cause(const char *message)
{
    return strstr(message, "memory") || strstr(message, "address space") ||
           strstr(message, "thread") || strstr(message, ".so cannot be loaded");
}

/* Returns whether start-up made as many as `number` requests. */
static bool attempt(const char *config, long number, bool lasting)
{
    struct program program = {0};
    failing_start(number, lasting);
    bool started = start(&program, config);
    bool failed = failing_stop();
    const char *message = program.error.message;
    if (started)
        use(&program);
    else if (!failed || (!program.heap && !names_a_cause(message)))
        ck_abort_msg("request %ld: the error is \"%s\"", number, message);
    lxr_heap_destroy(program.heap);
    return failed;
}

START_TEST(start_up_survives_each_failure_and_leaks_nothing)
{
    char config[512];
    bool lasting = cases[_i].lasting;
    snprintf(config, sizeof config, SOURCE_DIR "/conf/%s.ini", cases[_i].collector);
    struct program other = {0};
    ck_assert(cases[_i].cold || start(&other, config));

    /* The C library keeps some memory for good, so leaks are what grows on a second pass. */
    long requests = 0;
    while (attempt(config, requests + 1, lasting))
        requests++;
    struct holdings before = holdings_now();
    for (long number = 1; number <= requests; number++)
        attempt(config, number, lasting);
    struct holdings after = holdings_now();
    ck_assert_int_gt(requests, 20);
    ck_assert_int_le(after.allocations, before.allocations);
    ck_assert_int_eq(after.mapped_bytes, before.mapped_bytes);
    ck_assert_int_eq(after.threads, before.threads);
    lxr_heap_destroy(other.heap);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("start-up");
    TCase *tests = tcase_create("start-up");
    tcase_add_loop_test(tests, start_up_survives_each_failure_and_leaks_nothing, 0,
                        sizeof cases / sizeof *cases);
    suite_add_tcase(suite, tests);
    return suite;
}
