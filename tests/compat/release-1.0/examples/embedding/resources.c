/* Objects that own memory outside the heap, a cache that does not keep them alive, and a note that
 * lives as long as its object. */
#include <lxr/lxr.h>
#include <stdio.h>
#include <stdlib.h>

struct buffer {
    lxr_header header;
    int64_t bytes;
    char *memory; /* from malloc, so not in the layout */
};

static lxr_type buffer_type, note_type;

static struct buffer *buffer_new(lxr_mutator *m, int64_t bytes)
{
    struct buffer *buffer = lxr_alloc(m, buffer_type, sizeof *buffer);
    if (!buffer || !lxr_finalizer_add(m, buffer))
        exit(1);
    buffer->memory = malloc(bytes);
    buffer->bytes = buffer->memory ? bytes : 0;
    lxr_external_bytes(m, buffer->bytes);
    return buffer;
}

static int run_finalizers(lxr_mutator *m)
{
    int freed = 0;
    for (struct buffer *buffer; (buffer = lxr_finalizer_take(m)); freed++) {
        free(buffer->memory);
        lxr_external_bytes(m, -buffer->bytes);
    }
    return freed;
}

enum { BUFFERS = 100 };

static struct {
    struct buffer *current;
    lxr_weak *cache[BUFFERS];
    lxr_ephemeron *note;
} roots;

static void open_buffer(lxr_mutator *m, int index)
{
    roots.current = buffer_new(m, 1 << 20);
    roots.cache[index] = lxr_weak_new(m, roots.current);
    lxr_header *note = lxr_alloc(m, note_type, sizeof *note);
    if (!note)
        exit(1);
    note->user = 42;
    roots.note = lxr_ephemeron_new(m, roots.current, note);
    if (!roots.cache[index] || !roots.note)
        exit(1);
}

int main(void)
{
    lxr_heap *heap = lxr_heap_create(NULL, NULL);
    if (!heap || !lxr_roots_add(heap, &roots, sizeof roots / sizeof(void *)))
        return 1;
    buffer_type = lxr_type_define(heap, &(lxr_layout){.name = "buffer"});
    note_type = lxr_type_define(heap, &(lxr_layout){.name = "note"});
    lxr_mutator *m = lxr_attach(heap);

    int freed = 0;
    for (int i = 0; i < BUFFERS; i++) {
        open_buffer(m, i);
        freed += run_finalizers(m);
    }
    lxr_collect(m);
    freed += run_finalizers(m);

    int cached = 0;
    for (int i = 0; i < BUFFERS; i++)
        cached += lxr_weak_get(m, roots.cache[i]) != NULL;
    const lxr_header *note = lxr_ephemeron_value(m, roots.note);
    printf("freed %d buffers; %d is cached, with the note %u\n", freed, cached, note->user);
    free(roots.current->memory); /* destroying a heap finalizes nothing */
    lxr_heap_destroy(heap);
}
