/* Ingredients that keep objects on stacks: conservative scanning, deep recursion and fibers. */
#include "allowances.h"

#include <sys/mman.h>
#include <ucontext.h>

#define LOCAL_BYTES 32 /* of the object that a frame or a fiber holds */

static void configure_conservative(const struct part *part)
{
    (void)part;
    program.options.conservative_stacks = true;
}

/* ---- Recursion to a depth of `size`, shared among the running threads ---- */

#define FRAME_BYTES 128 /* at most, of `descend` */

static size_t share_of(const struct use *use)
{
    return use->part->size / (program.busy_threads + 1) + 1;
}

static void plan_locals(const struct part *part)
{
    program.planned_bytes += part->size * LOCAL_BYTES;
}

static void start_recursion(struct use *use)
{
    gauge_add(&ledger.own, share_of(use) * FRAME_BYTES);
}

static __attribute__((noinline)) void descend(struct use *use, size_t depth)
{
    struct thread *thread = use->thread;
    if (depth == 0) {
        make_garbage(thread, KIB << use->part->variant % 16);
        return;
    }
    ref local = new_blob(thread, program.types.blob, LOCAL_BYTES, (uint32_t)depth);
    if (!program.options.conservative_stacks)
        lxr_root_push(thread->m, &local);
    descend(use, depth - 1);
    INTACT(at(local)->header.user == depth);
    gauge_subtract(&ledger.live, check_blob(local));
    if (!program.options.conservative_stacks)
        lxr_root_pop(thread->m, 1);
}

static void step_recursion(struct use *use)
{
    descend(use, share_of(use));
}

/* ---- `size` fibers, each of which replaces its object whenever it is resumed ---- */

#define FIBER_STACK_BYTES (256 * KIB)

struct fiber {
    ucontext_t context;
    lxr_stack *stack;
    void *memory;
};

struct fibers {
    struct fiber home; /* the thread's own stack */
    struct fiber *current;
    bool is_ending;
    struct fiber all[];
};

static _Thread_local struct use *running_use;

static void swap_contexts(void *argument)
{
    struct fiber **pair = argument;
    swapcontext(&pair[0]->context, &pair[1]->context);
}

static void transfer(struct use *use, struct fiber *to)
{
    struct fibers *fibers = use->state;
    struct fiber *pair[] = {fibers->current, to};
    fibers->current = to;
    running_use = use;
    add_work(use->thread, SYSTEM_CALL_WORK / 2);
    lxr_stack_switch(use->thread->m, pair[0]->stack, swap_contexts, pair);
}

static void run_fiber(void)
{
    struct use *use = running_use;
    struct fibers *fibers = use->state;
    for (uint32_t stamp = 1; !fibers->is_ending; stamp++) {
        ref local = new_blob(use->thread, program.types.blob, LOCAL_BYTES, stamp);
        transfer(use, &fibers->home);
        INTACT(at(local)->header.user == stamp);
        gauge_subtract(&ledger.live, check_blob(local));
    }
    transfer(use, &fibers->home);
}

static void configure_fibers(const struct part *part)
{
    configure_conservative(part);
    plan_locals(part);
}

static size_t state_bytes(const struct use *use)
{
    return sizeof(struct fibers) + share_of(use) * sizeof(struct fiber);
}

static void start_fiber(struct fiber *fiber)
{
    gauge_add(&ledger.own, STACK_BYTES);
    fiber->memory = map_memory(FIBER_STACK_BYTES);
    getcontext(&fiber->context);
    fiber->context.uc_stack = (stack_t){.ss_sp = fiber->memory, .ss_size = FIBER_STACK_BYTES};
    makecontext(&fiber->context, run_fiber, 0);
    fiber->stack = lxr_stack_add(program.heap, fiber->memory, FIBER_STACK_BYTES);
    REQUIRE(fiber->stack);
}

static void start_fibers(struct use *use)
{
    struct fibers *fibers = use->state = own_memory(state_bytes(use));
    fibers->current = &fibers->home;
    for (size_t i = 0; i < share_of(use); i++) {
        start_fiber(&fibers->all[i]);
        add_work(use->thread, STACK_BYTES);
        lxr_safepoint(use->thread->m);
    }
}

static void step_fibers(struct use *use)
{
    struct fibers *fibers = use->state;
    transfer(use, &fibers->all[random_below(&use->thread->random, share_of(use))]);
}

static void stop_fibers(struct use *use)
{
    struct fibers *fibers = use->state;
    fibers->is_ending = true;
    for (struct fiber *fiber = fibers->all; fiber < fibers->all + share_of(use); fiber++) {
        transfer(use, fiber);
        lxr_stack_remove(program.heap, fiber->stack);
        munmap(fiber->memory, FIBER_STACK_BYTES);
        gauge_subtract(&ledger.own, STACK_BYTES);
    }
    disown_memory(fibers, state_bytes(use));
}

const struct ingredient stacks[] = {
    {"conservative", 12, .configure = configure_conservative},
    {"recursion", 5, MAY_PAUSE_LONG, 16, 40000, .configure = plan_locals, .start = start_recursion,
     .step = step_recursion},
    {"fibers", 4, MAY_PAUSE_LONG, 2, 8192, .configure = configure_fibers, .start = start_fibers,
     .step = step_fibers, .stop = stop_fibers},
    {0},
};
