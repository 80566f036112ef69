/* Step 0: the interpreter's own collector, which runs whenever the heap has doubled. */
#include "objects.h"

#include <malloc.h>
#include <stdlib.h>

#define MIN_HEAP_BYTES ((size_t)4 << 20)

struct pointers {
    void **at;
    size_t count;
    size_t capacity;
};

struct marker {
    struct pointers grey; /* marked objects whose children are not */
    struct pointers weak; /* words to clear if their objects stay unmarked */
};

static struct object *all_objects;
static size_t heap_bytes;
static size_t limit_bytes = MIN_HEAP_BYTES;

static void push(struct pointers *pointers, void *pointer)
{
    if (pointers->count == pointers->capacity) {
        pointers->capacity = 2 * pointers->capacity + 256;
        void **at = realloc(pointers->at, pointers->capacity * sizeof pointer);
        if (!at)
            die("out of memory");
        pointers->at = at;
    }
    pointers->at[pointers->count++] = pointer;
}

void mark_words(marker *to, void *words, size_t count)
{
    typedef struct object *__attribute__((may_alias)) word;
    for (word *at = words; count--; at++) {
        if (!*at || (value)*at & 1 || (*at)->is_marked)
            continue;
        (*at)->is_marked = true;
        push(&to->grey, *at);
    }
}

void mark_weakly(marker *to, void *word)
{
    push(&to->weak, word);
}

static void sweep(void)
{
    for (struct object **link = &all_objects, *object; (object = *link);) {
        if (object->is_marked) {
            object->is_marked = false;
            link = &object->next;
            continue;
        }
        *link = object->next;
        free_contents(object);
        heap_bytes -= malloc_usable_size(object);
        free(object);
    }
}

static void collect(void)
{
    marker to = {0};
    mark_roots(&to, NULL);
    while (to.grey.count)
        mark_children(to.grey.at[--to.grey.count], &to);
    for (size_t i = 0; i < to.weak.count; i++) {
        struct string **word = to.weak.at[i];
        if (*word && !(*word)->object.is_marked)
            *word = NULL;
    }
    free(to.grey.at);
    free(to.weak.at);
    sweep();
    limit_bytes = 2 * heap_bytes > MIN_HEAP_BYTES ? 2 * heap_bytes : MIN_HEAP_BYTES;
}

void note_malloc(ptrdiff_t bytes)
{
    heap_bytes += (size_t)bytes;
}

void *allocate(enum kind kind, size_t bytes)
{
    if (heap_bytes > limit_bytes)
        collect();
    struct object *object = calloc(1, bytes);
    if (!object)
        die("out of memory");
    heap_bytes += malloc_usable_size(object);
    *object = (struct object){.next = all_objects, .kind = kind};
    all_objects = object;
    return object;
}

void heap_open(void)
{
    /* malloc is ready */
}

void heap_close(void)
{
    sweep();
}
