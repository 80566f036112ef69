/* With conservative stacks, a pointer just past an object keeps it alive and in place. */
#include "embedding/ends_loops.h"
#include "support/rig.h"
#include "support/stacks.h"
#include "support/suite.h"

#define NAN_BITS 0xFFFC000000000000U

static const lxr_options schemes[] = {
    {.conservative_stacks = true},
    {.conservative_stacks = true, .tag_mask = 1, .tag_bits = 1, .address_mask = ~(uint64_t)7},
    {.conservative_stacks = true,
     .tag_mask = NAN_BITS,
     .tag_bits = NAN_BITS,
     .address_mask = UINT64_MAX >> 16}};

/* The smallest object, a line, a medium object, and large ones that end around a page's end. */
static const size_t sizes[] = {16,           256,      3000,    20000, 20 * KIB - 16,
                               20 * KIB - 8, 20 * KIB, 32 * KIB};
enum { SIZES = sizeof sizes / sizeof *sizes };

static struct rig *r;
static uint64_t tag_bits;

/* Precise roots, as tagged words. */
static struct {
    uintptr_t strong[SIZES];
    uintptr_t weak[SIZES];
} roots;

/* The words after the header count from 1. */
static OWN_FRAME uint64_t *numbered_words_new(size_t count)
{
    lxr_header *object = lxr_alloc(r->m, r->data_type, sizeof *object + count * sizeof(uint64_t));
    REQUIRE(object);
    uint64_t *words = (uint64_t *)(object + 1);
    for (size_t i = 0; i < count; i++)
        words[i] = i + 1;
    return words;
}

static OWN_FRAME void make_objects(void)
{
    for (size_t i = 0; i < SIZES; i++) {
        roots.strong[i] = (uintptr_t)(numbered_words_new(sizes[i] / 8 - 1) - 1) | tag_bits;
        roots.weak[i] = (uintptr_t)lxr_weak_new(r->m, (void *)roots.strong[i]) | tag_bits;
    }
}

static OWN_FRAME void trade_roots_for_ends(uintptr_t *ends, uint64_t end_tag)
{
    for (size_t i = 0; i < SIZES; i++) {
        ends[i] = ((roots.strong[i] & ~tag_bits) + sizes[i]) | end_tag;
        roots.strong[i] = 0;
    }
}

static OWN_FRAME void require_in_place(const uintptr_t *ends)
{
    for (size_t i = 0; i < SIZES; i++) {
        uintptr_t object = (ends[i] & ~tag_bits) - sizes[i];
        const lxr_weak *weak = (const lxr_weak *)(roots.weak[i] & ~tag_bits);
        REQUIRE_THAT((uintptr_t)lxr_weak_get(r->m, weak), ==, object | tag_bits);
        for (size_t word = 1; word < sizes[i] / 8; word++)
            REQUIRE_THAT(((const uint64_t *)object)[word], ==, word);
    }
}

static OWN_FRAME void name_only_ends(bool mature, uint64_t end_tag)
{
    uintptr_t ends[SIZES];
    make_objects();
    if (mature)
        rig_pause(r);
    trade_roots_for_ends(ends, end_tag);
    HOLD_IN_MEMORY(ends);
    scrub_stack();
    rig_pause(r);
    rig_reclaim(r);
    require_in_place(ends);
}

START_TEST(an_end_keeps_an_object_of_any_size_age_and_tag)
{
    for (size_t i = 0; i < sizeof schemes / sizeof *schemes; i++) {
        r = rig_open(_i, &schemes[i]);
        tag_bits = schemes[i].tag_bits;
        memset(&roots, 0, sizeof roots);
        REQUIRE(lxr_roots_add(r->heap, &roots, sizeof roots / sizeof(uintptr_t)));
        name_only_ends(false, tag_bits);
        name_only_ends(true, tag_bits);
        name_only_ends(false, 0);
        rig_close(r);
    }
}
END_TEST

static size_t steps_taken, step_count;

/* At a loop's first and last steps. Memory that this frees is poisoned. */
static OWN_FRAME void collect_at_either_end(void)
{
    steps_taken++;
    if (steps_taken == 1 || steps_taken == step_count) {
        scrub_stack();
        rig_reclaim(r);
    }
}

START_TEST(optimised_loops_keep_their_buffers)
{
    static summing_loop *const *const builds[] = {BUILDS};
    static const size_t counts[] = {7, 3000};
    r = rig_open(rig_scenario("debug"), &schemes[0]);
    for (size_t build = 0; build < sizeof builds / sizeof *builds; build++)
        for (size_t loop = 0; loop < LOOPS_PER_BUILD; loop++)
            for (size_t i = 0; i < 2; i++) {
                steps_taken = 0;
                step_count = counts[i];
                uint64_t sum =
                    builds[build][loop](numbered_words_new, collect_at_either_end, step_count);
                REQUIRE_THAT(sum, ==, step_count * (step_count + 1) / 2);
            }
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("ends");
    rig_add(suite, an_end_keeps_an_object_of_any_size_age_and_tag, RECLAIMS);
    rig_add_once(suite, optimised_loops_keep_their_buffers);
    return suite;
}
