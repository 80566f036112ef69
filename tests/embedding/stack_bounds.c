/* Stacks whose bounds are not what they seem: guard pages, shared memory, a limit that is raised,
 * and a thread that attaches on a fiber. */
#include "support/rig.h"
#include "support/stacks.h"
#include "support/suite.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

enum { LENGTH = 20 };

#define STACK_BYTES (256 * KIB)

static struct rig *r;
static ucontext_t thread_context, fiber_context;
static lxr_stack *fiber_stack;
static bool fiber_finished;

static void enter_fiber(void *unused)
{
    (void)unused;
    swapcontext(&thread_context, &fiber_context);
}

static void leave_fiber(void *unused)
{
    (void)unused;
    swapcontext(&fiber_context, &thread_context);
}

static void fiber_main(void)
{
    struct node *list = list_new(r, LENGTH);
    rig_reclaim(r);
    lxr_stack_switch(r->m, fiber_stack, leave_fiber, NULL);
    fiber_finished = list_is(list, LENGTH);
    lxr_stack_switch(r->m, fiber_stack, leave_fiber, NULL);
}

static OWN_FRAME void put_new_list(struct node **slot)
{
    *slot = list_new(r, LENGTH);
}

/* The guards are put in place after the stack is added, and after a first scan of it. */
START_TEST(a_fiber_s_stack_may_include_guard_pages_at_both_ends)
{
    r = rig_open(_i, &(lxr_options){.conservative_stacks = true});
    size_t guard_bytes = 2 * (size_t)sysconf(_SC_PAGESIZE);
    size_t bytes = STACK_BYTES + 2 * guard_bytes;
    char *lowest = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(lowest != MAP_FAILED);
    fiber_stack = lxr_stack_add(r->heap, lowest, bytes);
    rig_pause(r);
    char *usable = lowest + guard_bytes;
    REQUIRE(mprotect(lowest, guard_bytes, PROT_NONE) == 0);
    REQUIRE(mprotect(usable + STACK_BYTES, guard_bytes, PROT_NONE) == 0);

    put_new_list((struct node **)usable);
    scrub_stack();
    rig_reclaim(r);
    REQUIRE(list_is(*(struct node **)usable, LENGTH));

    getcontext(&fiber_context);
    fiber_context.uc_stack = (stack_t){.ss_sp = usable, .ss_size = STACK_BYTES};
    makecontext(&fiber_context, fiber_main, 0);
    lxr_stack_switch(r->m, NULL, enter_fiber, NULL);
    rig_reclaim(r);
    lxr_stack_switch(r->m, NULL, enter_fiber, NULL);
    REQUIRE(fiber_finished);
    rig_close(r);
}
END_TEST

/* The reference is written through another mapping, so this one has no sign of that page. */
START_TEST(a_fiber_s_stack_may_be_partly_shared_memory)
{
    r = rig_open(_i, &(lxr_options){.conservative_stacks = true});
    const int access = PROT_READ | PROT_WRITE;
    int file = memfd_create("stack", 0);
    REQUIRE(ftruncate(file, STACK_BYTES) == 0);
    char *lowest = mmap(NULL, 3 * STACK_BYTES, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct node **alias = mmap(NULL, STACK_BYTES, access, MAP_SHARED, file, 0);
    REQUIRE(lowest != MAP_FAILED && alias != MAP_FAILED);
    REQUIRE(mmap(lowest + STACK_BYTES, STACK_BYTES, access, MAP_SHARED | MAP_FIXED, file, 0) !=
            MAP_FAILED);
    REQUIRE(lxr_stack_add(r->heap, lowest, 3 * STACK_BYTES));
    put_new_list(alias);
    scrub_stack();
    rig_reclaim(r);
    REQUIRE(list_is(*alias, LENGTH));
    rig_close(r);
}
END_TEST

static struct node **local_of_thread;

static void attach_on_fiber(void)
{
    if (r->m)
        lxr_detach(r->m);
    r->m = lxr_attach(r->heap);
    put_new_list(local_of_thread);
    scrub_stack();
    fiber_main();
}

/* A thread that is not attached can only switch plainly. */
static void *run_attaching_fiber(void *is_attached)
{
    static char memory[STACK_BYTES];
    struct node *list = NULL;
    local_of_thread = &list;
    fiber_finished = false;
    fiber_stack = lxr_stack_add(r->heap, memory, sizeof memory);
    getcontext(&fiber_context);
    fiber_context.uc_stack = (stack_t){.ss_sp = memory, .ss_size = sizeof memory};
    makecontext(&fiber_context, attach_on_fiber, 0);
    r->m = is_attached ? lxr_attach(r->heap) : NULL;
    if (is_attached)
        lxr_stack_switch(r->m, NULL, enter_fiber, NULL);
    else
        enter_fiber(NULL);
    rig_reclaim(r);
    lxr_stack_switch(r->m, NULL, enter_fiber, NULL);
    REQUIRE(fiber_finished && list_is(list, LENGTH));
    lxr_stack_remove(r->heap, fiber_stack);
    lxr_detach(r->m);
    return NULL;
}

START_TEST(a_thread_may_attach_while_it_runs_on_a_fiber)
{
    r = rig_open(_i, &(lxr_options){.conservative_stacks = true});
    lxr_detach(r->m);
    for (uintptr_t is_attached = 0; is_attached < 2; is_attached++) {
        run_attaching_fiber((void *)is_attached);
        pthread_t thread;
        REQUIRE(pthread_create(&thread, NULL, run_attaching_fiber, (void *)is_attached) == 0);
        REQUIRE(pthread_join(thread, NULL) == 0);
    }
    r->m = lxr_attach(r->heap);
    rig_close(r);
}
END_TEST

static OWN_FRAME void descend(size_t bytes)
{
    struct node *frame[8 * KIB];
    frame[0] = node_new(r, bytes);
    HOLD_IN_MEMORY(frame);
    if (bytes > sizeof frame)
        descend(bytes - sizeof frame);
    else
        rig_reclaim(r);
    REQUIRE(node_is(frame[0], bytes));
}

static void limit_stack(size_t bytes)
{
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_STACK, &limit) == 0);
    limit.rlim_cur = bytes;
    REQUIRE(setrlimit(RLIMIT_STACK, &limit) == 0);
}

START_TEST(the_main_thread_may_raise_its_stack_limit_after_attaching)
{
    limit_stack(MIB);
    r = rig_open(_i, &(lxr_options){.conservative_stacks = true});
    rig_pause(r);
    limit_stack(8 * MIB);
    descend(4 * MIB);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stack_bounds");
    rig_add(suite, a_fiber_s_stack_may_include_guard_pages_at_both_ends, RECLAIMS);
    rig_add(suite, the_main_thread_may_raise_its_stack_limit_after_attaching, RECLAIMS);
    rig_add(suite, a_fiber_s_stack_may_be_partly_shared_memory, RECLAIMS);
    rig_add(suite, a_thread_may_attach_while_it_runs_on_a_fiber, RECLAIMS);
    return suite;
}
