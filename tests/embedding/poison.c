/* A program built with AddressSanitizer gets a report when it uses a reclaimed object. */
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <stdio.h>

static struct node *dead_young(struct rig *r)
{
    rig_churn(r, 128 * KIB);
    struct node *node = node_new(r, 1);
    rig_churn(r, 128 * KIB);
    return node;
}

/* Its block stays in use. */
static struct node *dead_between_survivors(struct rig *r)
{
    struct node *before = node_new(r, 0);
    REQUIRE(lxr_pin(r->m, before));
    struct node *node = node_new(r, 1);
    REQUIRE(lxr_pin(r->m, node) && lxr_pin(r->m, node_new(r, 2)));
    rig_pause(r);
    lxr_unpin(r->m, node);
    return node;
}

static struct node *dead_young_between_survivors(struct rig *r)
{
    REQUIRE(lxr_pin(r->m, node_new(r, 0)));
    struct node *node = node_new(r, 1);
    REQUIRE(lxr_pin(r->m, node_new(r, 2)));
    return node;
}

static struct node *dead_cycle(struct rig *r)
{
    struct node *node = dead_between_survivors(r);
    REQUIRE(lxr_pin(r->m, node));
    LXR_STORE(r->m, node, next, node);
    rig_pause(r);
    lxr_unpin(r->m, node);
    return node;
}

static struct node *dead_large(struct rig *r)
{
    return lxr_alloc(r->m, r->node_type, 100 * KIB);
}

static struct node *moved(struct rig *r)
{
    static struct node *root;
    REQUIRE(lxr_roots_add(r->heap, &root, 1));
    root = dead_young(r);
    return root;
}

struct death {
    int scenario;
    struct node *(*doom)(struct rig *r);
};

static void read_after_death(void *arg)
{
    const struct death *death = arg;
    struct rig *r = rig_open(death->scenario, NULL);
    const volatile struct node *node = death->doom(r);
    lxr_collect(r->m);
    fprintf(stderr, "about to read\n");
    fprintf(stderr, "read %d\n", (int)node->id);
}

static void require_report(int scenario, struct node *(*doom)(struct rig *))
{
    struct ending ending;
    child_run(read_after_death, &(struct death){scenario, doom}, &ending);
    child_require_text(&ending, "about to read\n====");
    child_require_text(&ending, "AddressSanitizer: use-after-poison");
}

#define REPORT_TEST(name, doom)                                                                    \
    START_TEST(name)                                                                               \
    {                                                                                              \
        require_report(_i, doom);                                                                  \
    }                                                                                              \
    END_TEST

REPORT_TEST(a_dead_young_object_is_reported, dead_young)
REPORT_TEST(a_dead_young_object_between_survivors_is_reported, dead_young_between_survivors)
REPORT_TEST(a_dead_mature_object_between_survivors_is_reported, dead_between_survivors)
REPORT_TEST(a_dead_cycle_is_reported, dead_cycle)
REPORT_TEST(a_dead_large_object_is_reported, dead_large)
REPORT_TEST(the_old_place_of_a_moved_object_is_reported, moved)

Suite *test_suite(void)
{
    Suite *suite = suite_create("poison");
    rig_add(suite, a_dead_young_object_is_reported, RECLAIMS | ORDERLY);
    rig_add(suite, a_dead_young_object_between_survivors_is_reported, RECLAIMS | ORDERLY);
    rig_add(suite, a_dead_mature_object_between_survivors_is_reported, RECLAIMS | ORDERLY);
    rig_add(suite, a_dead_cycle_is_reported, RECLAIMS | ORDERLY);
    rig_add(suite, a_dead_large_object_is_reported, RECLAIMS | ORDERLY);
    rig_add(suite, the_old_place_of_a_moved_object_is_reported, MOVES_YOUNG | ORDERLY);
    return suite;
}
