/* <lxr/lxr.hpp>. */
#include <lxr/lxr.hpp>

extern "C" {
#include "support/rig.h"
#include "support/suite.h"
}

namespace
{

struct Cell {
    lxr_header header;
    lxr::field<Cell> next;
    size_t number;
};
static_assert(sizeof(Cell) == 24 && std::is_standard_layout<Cell>::value, "a field is one word");
static_assert(!std::is_assignable<lxr::field<Cell> &, Cell *>::value, "no store skips the barrier");

lxr_type cell_type(lxr_heap *heap)
{
    static const size_t refs[] = {offsetof(Cell, next)};
    lxr_layout layout = lxr_layout();
    layout.refs = refs;
    layout.ref_count = 1;
    return lxr_type_define(heap, &layout);
}

START_TEST(roots_and_fields_keep_a_list_that_grows_at_its_mature_end)
{
    rig *r = rig_open(_i, nullptr);
    lxr_type type = cell_type(r->heap);
    {
        lxr::root<Cell> head(r->m, lxr::make<Cell>(r->m, type));
        lxr::root<Cell> tail(r->m);
        tail = head;
        for (size_t i = 1; i < 100; i++) {
            if (i % 20 == 0)
                rig_pause(r);
            Cell *cell = lxr::make<Cell>(r->m, type, i);
            cell->number = i;
            tail->next.set(r->m, tail, cell);
            tail = cell;
        }
        rig_reclaim(r);
        size_t count = 0;
        for (const Cell *cell = head; cell; cell = cell->next)
            REQUIRE_THAT(cell->number, ==, count++);
        REQUIRE(count == 100 && !lxr::make<Cell>(r->m, type, SIZE_MAX));
    }
    REQUIRE(r->m->root_top == r->m->root_base);
    rig_close(r);
}
END_TEST

/* Like a frame of C code, it does not pop its root when an exception passes. */
void push_and_throw(lxr_mutator *m)
{
    static void *slot;
    lxr_root_push(m, static_cast<void *>(&slot));
    throw 42;
}

START_TEST(an_exception_pops_the_roots_and_detaches)
{
    lxr_heap *heap = lxr_heap_create(nullptr, nullptr);
    lxr_type type = cell_type(heap);
    lxr_stats stats;
    try {
        lxr::attachment m(heap);
        lxr::root<Cell> kept(m, lxr::make<Cell>(m, type));
        try {
            lxr::root<Cell> dropped(m, lxr::make<Cell>(m, type));
            push_and_throw(m);
        } catch (int) {
            lxr_collect(m);
            lxr_stats_read(heap, &stats);
            REQUIRE(stats.mature_bytes == sizeof(Cell) && stats.mutators == 1);
            throw;
        }
    } catch (int) {
        lxr_stats_read(heap, &stats);
    }
    REQUIRE_THAT(stats.mutators, ==, 0);
    lxr_heap_destroy(heap);
}
END_TEST

} // namespace

Suite *test_suite(void)
{
    Suite *suite = suite_create("cplusplus_header");
    rig_add(suite, roots_and_fields_keep_a_list_that_grows_at_its_mature_end, ALWAYS);
    rig_add_once(suite, an_exception_pops_the_roots_and_detaches);
    return suite;
}
