/* The stack of a thread's roots gives its memory back once a deep recursion has returned. */
#include "support/rig.h"
#include "support/suite.h"

#include <sys/mman.h>
#include <unistd.h>

#define DEPTH ((size_t)MIB)
#define KEPT_DEPTH ((size_t)100)

static bool is_resident(void *address)
{
    size_t offset = (uintptr_t)address % (size_t)sysconf(_SC_PAGESIZE);
    unsigned char state;
    REQUIRE(mincore((char *)address - offset, 1, &state) == 0);
    return state & 1;
}

START_TEST(popped_roots_give_their_pages_back)
{
    struct rig *r = rig_open_unconfigured("");
    struct node *kept = node_new(r, 7);
    struct node *nothing = NULL;
    for (size_t i = 0; i < KEPT_DEPTH; i++)
        lxr_root_push(r->m, &kept);
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < DEPTH; i++)
            lxr_root_push(r->m, &nothing);
        void *middle = r->m->root_base + DEPTH / 2;
        lxr_collect(r->m);
        REQUIRE(is_resident(middle));
        lxr_root_pop(r->m, DEPTH);
        lxr_collect(r->m);
        REQUIRE(!is_resident(middle));
        REQUIRE(node_is(kept, 7));
    }
    lxr_root_pop(r->m, KEPT_DEPTH);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("popped roots");
    TCase *tests = tcase_create("popped roots");
    tcase_set_timeout(tests, 60);
    tcase_add_test(tests, popped_roots_give_their_pages_back);
    suite_add_tcase(suite, tests);
    return suite;
}
