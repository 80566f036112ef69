/* Allocates 168 MB of list cells in a heap of 8 MB, and keeps one in every 100,000. */
#include <lxr/lxr.h>
#include <stdio.h>

struct cell {
    lxr_header header;
    struct cell *next;
    long value;
};

int main(void)
{
    lxr_error error;
    lxr_heap *heap = lxr_heap_create(&(lxr_options){.set = "heap.size=8M"}, &error);
    if (!heap) {
        (void)fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    size_t refs[] = {offsetof(struct cell, next)};
    lxr_layout layout = {.name = "cell", .refs = refs, .ref_count = 1};
    lxr_type cell_type = lxr_type_define(heap, &layout);
    lxr_mutator *m = lxr_attach(heap);

    struct cell *kept = NULL;
    lxr_root_push(m, &kept); /* collections keep the list alive, and update `kept` */
    for (long i = 1; i <= 7000000; i++) {
        struct cell *cell = lxr_alloc(m, cell_type, sizeof *cell);
        if (!cell)
            return 1;
        cell->value = i;
        LXR_STORE(m, cell, next, kept); /* references are written through the barrier */
        if (i % 100000 == 0)
            kept = cell;
    }

    long sum = 0;
    for (const struct cell *cell = kept; cell; cell = cell->next)
        sum += cell->value;
    printf("sum of the kept cells: %ld\n", sum);
    lxr_heap_destroy(heap);
}
