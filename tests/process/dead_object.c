/* Reads an object after it has died, for valgrind to report. */
#include <lxr/lxr.h>

int main(void)
{
    lxr_heap *heap = lxr_heap_create(NULL, NULL);
    lxr_mutator *m = heap ? lxr_attach(heap) : NULL;
    if (!m)
        return 1;
    volatile lxr_header *object = lxr_alloc(m, lxr_type_define(heap, &(lxr_layout){0}), 16);
    lxr_collect(m);
    return object->user == 1;
}
