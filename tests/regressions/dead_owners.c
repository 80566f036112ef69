/* A random graph of short-lived objects, in which dead owners of logged slots are common. The
 * mirror has few, and its weak references cancel most trials. Each object says whom it names, so a
 * slot that was cleared in a live one shows. */
#include "support/random.h"
#include "support/rig.h"
#include "support/suite.h"

enum { ROOTS = 12, EPOCHS = 400, MAX_STEPS = 120, DEPTH = 7 };

struct link {
    lxr_header header;
    struct link *to[2];
    uint64_t to_ids[2]; /* 0 for none */
    uint64_t id;
};

static struct link *roots[ROOTS];
static uint64_t seed;

static size_t draw(size_t bound)
{
    return random_below(&seed, bound);
}

static void point(struct rig *r, struct link *from, size_t side, struct link *to)
{
    LXR_STORE(r->m, from, to[side], to);
    from->to_ids[side] = to ? to->id : 0;
}

static void check_from(const struct link *link, int depth)
{
    for (size_t side = 0; link && depth && side < 2; side++) {
        REQUIRE_THAT(link->to[side] ? link->to[side]->id : 0, ==, link->to_ids[side]);
        check_from(link->to[side], depth - 1);
    }
}

/* Extends a root's object and moves on, as the tail of a queue does; or rewires the roots. */
static void step(struct rig *r, lxr_type type, uint64_t id)
{
    struct link *fresh = lxr_alloc(r->m, type, sizeof *fresh);
    REQUIRE(fresh);
    fresh->id = id;
    struct link **root = &roots[draw(ROOTS)];
    struct link *other = roots[draw(ROOTS)];
    if (draw(4) == 0)
        point(r, fresh, draw(2), other);
    if (*root)
        point(r, *root, draw(2), fresh);
    size_t choice = draw(8);
    if (!*root || choice < 5)
        *root = fresh;
    else if (choice == 5 && other)
        *root = other->to[draw(2)];
}

static const char *const scenarios[] = {"debug", "tracing-debug", "object-barrier", "non-moving"};

START_TEST(no_live_object_loses_a_field)
{
    static const size_t refs[] = {offsetof(struct link, to[0]), offsetof(struct link, to[1])};
    const char *set = _i % 2 ? "rc.trial=always;collector.workers=3;collector.wake_after=0"
                             : "rc.trial=always;collector.workers=1";
    struct rig *r = rig_open(rig_scenario(scenarios[_i / 2]), &(lxr_options){.set = set});
    lxr_type type =
        lxr_type_define(r->heap, &(lxr_layout){.name = "link", .refs = refs, .ref_count = 2});
    REQUIRE(lxr_roots_add(r->heap, roots, ROOTS));
    seed = (uint64_t)_i;
    uint64_t id = 0;
    for (int epoch = 0; epoch < EPOCHS; epoch++) {
        for (size_t steps = draw(MAX_STEPS); steps; steps--)
            step(r, type, ++id);
        rig_pause_once(r, epoch % 50 ? LXR_CONTINUE : LXR_TRACE);
        for (size_t i = 0; i < ROOTS; i++)
            check_from(roots[i], DEPTH);
    }
    REQUIRE_THAT(rig_stats(r).cleared_slots, >, EPOCHS / 10);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("dead owners");
    TCase *cases = tcase_create("dead owners");
    tcase_add_loop_test(cases, no_live_object_loses_a_field, 0,
                        2 * sizeof scenarios / sizeof *scenarios);
    suite_add_tcase(suite, cases);
    return suite;
}
