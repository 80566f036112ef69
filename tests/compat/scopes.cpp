/* <lxr/lxr.hpp> as the baseline's manual has it. sources.sh runs it. Do not adapt it to a later
 * release. */
#include <lxr/lxr.hpp>

#include <cstdio>

struct Cell {
    lxr_header header;
    lxr::field<Cell> next;
    long number;
};

static long sum_a_list(lxr_heap *heap, lxr_type type)
{
    lxr::attachment m(heap);
    lxr::root<Cell> head(m, lxr::make<Cell>(m, type));
    lxr::root<Cell> tail(m);
    tail = head;
    for (long i = 1; i < 1000; i++) {
        if (i % 100 == 0)
            lxr_collect(m);
        Cell *cell = lxr::make<Cell>(m, type, 8);
        cell->number = i;
        tail->next.set(m, tail, cell);
        tail = cell;
    }
    long sum = 0;
    for (const Cell *cell = head.get(); cell; cell = cell->next)
        sum += cell->number;
    return sum;
}

int main()
{
    lxr_heap *heap = lxr_heap_create(nullptr, nullptr);
    if (!heap)
        return 1;
    const size_t next = offsetof(Cell, next);
    lxr_layout layout{};
    layout.refs = &next;
    layout.ref_count = 1;
    std::printf("the list sums to %ld\n", sum_a_list(heap, lxr_type_define(heap, &layout)));
    lxr_heap_destroy(heap);
}
