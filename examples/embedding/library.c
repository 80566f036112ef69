/* A VM as a library: each has its own heap, and the host may call it from any thread. */
#include <lxr/lxr.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct note {
    lxr_header header;
    long number;
};

struct vm {
    lxr_heap *heap;
    lxr_mutator *m;
    lxr_type note_type;
    struct note *last;
    long forgotten; /* notes that have died */
};

static void forget(void *note)
{
    (void)note;
    ((struct vm *)lxr_hook_data())->forgotten++;
}

static void vm_open(struct vm *vm)
{
    vm->heap = lxr_heap_create(&(lxr_options){.destroy_on_mutators = true, .data = vm}, NULL);
    if (!vm->heap || !lxr_roots_add(vm->heap, &vm->last, 1) || !(vm->m = lxr_attach(vm->heap)))
        exit(1);
    vm->note_type = lxr_type_define(vm->heap, &(lxr_layout){.name = "note", .destroy = forget});
    lxr_leave(vm->m);
}

/* Returns the number of the call before. */
static long remember(struct vm *vm, long number)
{
    struct note *note = lxr_alloc(vm->m, vm->note_type, sizeof *note);
    if (!note)
        exit(1);
    long before = vm->last ? vm->last->number : 0;
    note->number = number;
    vm->last = note;
    return before;
}

static long vm_call(struct vm *vm, long number)
{
    if (!lxr_enter(vm->m))
        return -1;
    long result = remember(vm, number);
    lxr_leave(vm->m);
    return result;
}

static long total;

static void *host(void *vm)
{
    for (long i = 1; i <= 1000; i++)
        total += vm_call(vm, i);
    return NULL;
}

int main(void)
{
    struct vm vm = {0};
    vm_open(&vm);
    for (int i = 0; i < 3; i++) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, host, &vm) != 0)
            return 1;
        pthread_join(thread, NULL);
    }
    lxr_heap_destroy(vm.heap);
    printf("3 threads got back %ld, and %ld notes died\n", total, vm.forgotten);
}
