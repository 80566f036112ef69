/* Conservative stacks: plain C with no roots, on the thread's stack and on a fiber's. */
#include <lxr/lxr.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

struct tree {
    lxr_header header;
    struct tree *left;
    struct tree *right;
};

static lxr_mutator *m;
static lxr_type tree_type;

static struct tree *grow(int depth)
{
    if (depth == 0)
        return NULL;
    struct tree *left = grow(depth - 1); /* alive and in place while this frame names it */
    struct tree *right = grow(depth - 1);
    struct tree *tree = lxr_alloc(m, tree_type, sizeof *tree);
    if (!tree)
        exit(1);
    tree->left = left;
    tree->right = right;
    return tree;
}

static int count(const struct tree *tree)
{
    return tree ? 1 + count(tree->left) + count(tree->right) : 0;
}

struct fiber {
    ucontext_t context;
    lxr_stack *stack; /* NULL for the thread's own */
};

static void swap_contexts(void *arg)
{
    struct fiber **pair = arg;
    swapcontext(&pair[0]->context, &pair[1]->context);
}

static void transfer(struct fiber *from, struct fiber *to)
{
    struct fiber *pair[] = {from, to};
    lxr_stack_switch(m, from->stack, swap_contexts, pair);
}

static bool fiber_init(lxr_heap *heap, struct fiber *fiber, void (*body)(void), stack_t memory)
{
    getcontext(&fiber->context);
    fiber->context.uc_stack = memory;
    makecontext(&fiber->context, body, 0);
    fiber->stack = lxr_stack_add(heap, memory.ss_sp, memory.ss_size);
    return fiber->stack != NULL;
}

static struct fiber scheduler, counter;
static int counted;

static void keep_counting(void)
{
    const struct tree *tree = grow(10);
    for (;;) {
        counted += count(tree);
        transfer(&counter, &scheduler);
    }
}

int main(void)
{
    static char memory[256 * 1024];
    lxr_heap *heap = lxr_heap_create(&(lxr_options){.conservative_stacks = true}, NULL);
    if (!heap)
        return 1;
    tree_type = lxr_type_define(heap, &(lxr_layout){"tree", .refs_from = sizeof(lxr_header)});
    m = lxr_attach(heap);
    stack_t stack = {.ss_sp = memory, .ss_size = sizeof memory};
    if (!m || !fiber_init(heap, &counter, keep_counting, stack))
        return 1;

    for (int turn = 0; turn < 10; turn++) {
        transfer(&scheduler, &counter);
        lxr_collect(m);
        grow(10);
    }
    printf("the fiber counted %d nodes, 10 times\n", counted / 10);
    lxr_stack_remove(heap, counter.stack);
    lxr_heap_destroy(heap);
}
