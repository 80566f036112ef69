/* A program for `lxr compare` to measure: it drops 4 MiB of objects, and exits with its heap.
 * An argument gives keys that the program sets itself. */
#include <lxr/lxr.h>

#include <stdio.h>

enum { OBJECT_BYTES = 64, OBJECTS = (4 << 20) / OBJECT_BYTES };

int main(int argc, char **argv)
{
    lxr_error error;
    lxr_heap *heap = lxr_heap_create(&(lxr_options){.set = argc > 1 ? argv[1] : NULL}, &error);
    if (!heap) {
        (void)fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    lxr_type type = lxr_type_define(heap, &(lxr_layout){.name = "leaf"});
    lxr_mutator *m = lxr_attach(heap);
    for (int i = 0; i < OBJECTS; i++)
        if (!m || !lxr_alloc(m, type, OBJECT_BYTES))
            return 1;
    return 0;
}
