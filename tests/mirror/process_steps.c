/* The steps that change what surrounds the heap: fibers, forks, new triggers and a full heap. */
#include "mirror/world.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

enum { FIBER_BYTES = 128 << 10, BURST_STEPS = 20, CHILD_BURSTS = 50, MAX_REQUEST_BYTES = 8 << 20 };

struct fiber {
    struct actor *actor;
    lxr_stack *stack;
    ucontext_t own;
    ucontext_t home;
};

static __thread struct fiber *starting;

static void burst(struct actor *actor)
{
    void (*const steps[])(struct actor *) = {step_create, step_link, step_follow, step_garbage};
    for (int i = 0; i < BURST_STEPS; i++)
        steps[draw(actor, sizeof steps / sizeof *steps)](actor);
}

static void enter(void *fiber)
{
    swapcontext(&((struct fiber *)fiber)->home, &((struct fiber *)fiber)->own);
}

static void leave(void *fiber)
{
    swapcontext(&((struct fiber *)fiber)->own, &((struct fiber *)fiber)->home);
}

static void move_hands(struct actor *actor, uint64_t *to)
{
    if (actor->rooting != ON_STACK)
        return;
    memcpy(to, actor->hands, HANDS * sizeof *to);
    memset(actor->hands, 0, HANDS * sizeof *to);
    actor->hands = to;
}

/* With conservative roots, only this stack names what the actor holds, even while suspended. */
static void fiber_main(void)
{
    struct fiber *fiber = starting;
    struct actor *actor = fiber->actor;
    uint64_t *home = actor->hands;
    uint64_t hands[HANDS];
    move_hands(actor, hands);
    if (actor->rooting == ON_STACK && one_in(actor, 4))
        step_reattach(actor);
    burst(actor);
    lxr_stack_switch(actor->m, fiber->stack, leave, fiber);
    move_hands(actor, home);
    lxr_stack_switch(actor->m, fiber->stack, leave, fiber);
}

static void step_fiber(struct actor *actor)
{
    struct world *world = actor->world;
    void *memory = resize_or_abort(NULL, FIBER_BYTES);
    struct fiber fiber = {.actor = actor, .stack = lxr_stack_add(world->heap, memory, FIBER_BYTES)};
    if (!fiber.stack || getcontext(&fiber.own) != 0)
        mirror_fail(world, "cannot make a fiber");
    fiber.own.uc_stack = (stack_t){.ss_sp = memory, .ss_size = FIBER_BYTES};
    makecontext(&fiber.own, fiber_main, 0);
    starting = &fiber;
    lxr_stack_switch(actor->m, NULL, enter, &fiber);
    starting = NULL;
    burst(actor);
    lxr_stack_switch(actor->m, NULL, enter, &fiber);
    lxr_stack_remove(world->heap, fiber.stack);
    free(memory);
}

static void *await_child(void *child)
{
    int status = 0;
    return waitpid(*(pid_t *)child, &status, 0) > 0 && status == 0 ? child : NULL;
}

/* The child needs the global roots, which are on the main thread's stack. Only from a lone actor:
 * others could leave the mirror's own locks held. */
static void step_fork(struct actor *actor)
{
    pid_t child = fork();
    if (child == 0) {
        for (int i = 0; i < CHILD_BURSTS; i++) {
            burst(actor);
            if (i == CHILD_BURSTS / 2)
                lxr_collect(actor->m);
        }
        _exit(EXIT_SUCCESS);
    }
    if (child < 0 || !lxr_blocking(actor->m, await_child, &child))
        mirror_fail(actor->world, "a forked child failed");
}

/* Asks for an object that may not fit, and that has a hook. Either answer has to come. */
static void step_exhaust(struct actor *actor)
{
    struct world *world = actor->world;
    lxr_stats stats;
    lxr_stats_read(world->heap, &stats);
    uint64_t bytes = stats.heap_bytes < MAX_REQUEST_BYTES ? stats.heap_bytes : MAX_REQUEST_BYTES;
    struct object *object = lxr_alloc(actor->m, world->types[ANCHOR], 64 + draw(actor, bytes));
    if (object)
        owner_disown(object);
}

void step_process(struct actor *actor)
{
    struct world *world = actor->world;
    lxr_error error;
    if (!world->plan->upheavals)
        return;
    step_fiber(actor);
    if (world->plan->threads == 1 && one_in(actor, 50))
        step_fork(actor);
    if (!world->plan->keeps_garbage && one_in(actor, 20))
        step_exhaust(actor);
    if (one_in(actor, 100) && !lxr_reconfigure(world->heap, NULL, NULL, &error))
        mirror_fail(world, "%s", error.message);
}
