/* The skeleton of a language runtime: values, roots, the barrier and threads. Each thread builds
 * a list, copies it on a VM stack, sums it, and reports through a shared mailbox. */
#include <lxr/lxr.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

typedef void *value; /* NULL, an odd word that holds an integer, or an object */

struct pair {
    lxr_header header;
    value head;
    value tail;
};

struct vector {
    lxr_header header;
    size_t length;
    value items[];
};

static value from_integer(intptr_t integer)
{
    return (value)(integer * 2 + 1);
}

static intptr_t to_integer(value word)
{
    return ((intptr_t)word - 1) / 2;
}

static void die(const char *message)
{
    fprintf(stderr, "%s\n", message);
    exit(1);
}

static lxr_heap *heap;
static lxr_type pair_type, vector_type;

static void create_heap(void)
{
    lxr_error error;
    heap = lxr_heap_create(NULL, &error);
    if (!heap)
        die(error.message);

    size_t refs[] = {offsetof(struct pair, head), offsetof(struct pair, tail)};
    lxr_layout pair = {.name = "pair", .refs = refs, .ref_count = 2};
    lxr_layout vector = {.name = "vector", .refs_from = offsetof(struct vector, items)};
    pair_type = lxr_type_define(heap, &pair);
    vector_type = lxr_type_define(heap, &vector);
    if (pair_type == LXR_NO_TYPE || vector_type == LXR_NO_TYPE)
        die("out of memory");
}

static void *allocate(lxr_mutator *m, lxr_type type, size_t bytes)
{
    void *object = lxr_alloc(m, type, bytes);
    if (!object)
        die("out of memory"); /* or raise the language's exception: the heap is still usable */
    return object;
}

static struct vector *make_vector(lxr_mutator *m, size_t length)
{
    struct vector *vector = allocate(m, vector_type, sizeof *vector + length * sizeof(value));
    vector->length = length;
    return vector;
}

static struct pair *cons(lxr_mutator *m, value head, value tail)
{
    lxr_root_push(m, &head); /* the allocation may move both */
    lxr_root_push(m, &tail);
    struct pair *pair = allocate(m, pair_type, sizeof *pair);
    lxr_root_pop(m, 2);
    pair->head = head; /* no safepoint since it was allocated, so no barrier */
    pair->tail = tail;
    return pair;
}

static struct pair *count_to(lxr_mutator *m, intptr_t limit)
{
    struct pair *first = cons(m, from_integer(1), NULL);
    struct pair *last = first;
    lxr_root_push(m, &first);
    lxr_root_push(m, &last);
    for (intptr_t i = 2; i <= limit; i++) {
        LXR_STORE(m, last, tail, cons(m, from_integer(i), NULL));
        last = last->tail;
    }
    lxr_root_pop(m, 2);
    return first;
}

struct vm {
    lxr_mutator *m;
    size_t depth;
    value stack[256];
};

static void visit_vm(lxr_visitor *visitor, void *data)
{
    struct vm *vm = data;
    lxr_visit(visitor, vm->stack, vm->depth);
}

/* Replaces the list on top of the stack with a reversed copy. */
static void vm_reverse(struct vm *vm)
{
    value *list = &vm->stack[vm->depth - 1];
    value *reversed = &vm->stack[vm->depth++];
    for (*reversed = NULL; *list; *list = ((struct pair *)*list)->tail)
        *reversed = cons(vm->m, ((struct pair *)*list)->head, *reversed);
    *list = *reversed;
    vm->depth--;
}

static intptr_t sum(lxr_mutator *m, struct pair *list)
{
    intptr_t total = 0;
    lxr_root_push(m, &list);
    for (; list; list = list->tail) {
        total += to_integer(list->head);
        lxr_safepoint(m); /* other threads may be waiting to collect */
    }
    lxr_root_pop(m, 1);
    return total;
}

static struct vector *mailbox; /* a global root; its one item is a list of results */

static void post(lxr_mutator *m, value result)
{
    struct pair *letter = cons(m, result, NULL);
    value top = NULL;
    do
        letter->tail = top;
    while (!lxr_compare_exchange(m, mailbox, &mailbox->items[0], &top, letter));
}

static void *run_thread(void *unused)
{
    struct vm vm = {.m = lxr_attach(heap)};
    if (!vm.m || !lxr_root_callback_add(heap, visit_vm, &vm))
        die("out of memory");
    value list = count_to(vm.m, 10000);
    vm.stack[vm.depth++] = list;
    for (int i = 0; i < 3; i++)
        vm_reverse(&vm);
    post(vm.m, from_integer(sum(vm.m, vm.stack[0])));
    lxr_root_callback_remove(heap, visit_vm, &vm);
    lxr_detach(vm.m);
    return unused;
}

static void *join(void *thread)
{
    pthread_join(*(pthread_t *)thread, NULL);
    return NULL;
}

int main(void)
{
    create_heap();
    lxr_mutator *m = lxr_attach(heap);
    if (!m || !lxr_roots_add(heap, &mailbox, 1))
        die("out of memory");
    mailbox = make_vector(m, 1);

    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        if (pthread_create(&threads[i], NULL, run_thread, NULL) != 0)
            die("cannot start a thread");
    for (int i = 0; i < 4; i++)
        lxr_blocking(m, join, &threads[i]); /* a plain join would hold up their pauses for ever */

    printf("4 threads summed their lists to %ld\n", (long)sum(m, mailbox->items[0]));
    lxr_heap_destroy(heap);
}
