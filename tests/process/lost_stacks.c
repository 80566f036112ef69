/* The child of a fork lacks the other threads, and their stacks may be unmapped or used again.
 * Only the main thread's stays. */
#include "support/child.h"
#include "support/rig.h"
#include "support/stacks.h"
#include "support/suite.h"

#include <sys/mman.h>
#include <unistd.h>

enum { LENGTH = 20, KINDS = 4 };

#define STACK_BYTES MIB

struct vm {
    struct node **top; /* its one slot, or NULL */
};

static struct rig *r;
static char *stack_memory;
static unsigned ready, finished;
static struct vm global_vm;
static struct node *global_list;
static lxr_weak *watch;

static void visit_vm(lxr_visitor *visitor, void *data)
{
    const struct vm *vm = data;
    lxr_visit(visitor, vm->top, vm->top != NULL);
}

static void start_on_stack_memory(struct rig_thread *thread, void *(*body)(void *))
{
    pthread_attr_t attributes;
    REQUIRE(pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setstack(&attributes, stack_memory, STACK_BYTES) == 0);
    REQUIRE(pthread_create(&thread->id, &attributes, body, NULL) == 0);
    pthread_attr_destroy(&attributes);
}

/* Has roots of every kind on its stack, all naming one list, and one root elsewhere. */
static void *hold_roots(void *stays_attached)
{
    struct rig own = *r;
    own.m = lxr_attach(own.heap);
    struct node *slots[4] = {list_new(&own, LENGTH)};
    slots[1] = slots[2] = slots[3] = slots[0];
    struct vm vm = {&slots[1]};
    lxr_root_push(own.m, &slots[3]);
    REQUIRE(lxr_roots_add(own.heap, slots, 1) && lxr_roots_add(own.heap, &global_list, 1));
    REQUIRE(lxr_root_callback_add(own.heap, visit_vm, &vm));
    lxr_stack *fiber = NULL;
    if (stays_attached) {
        global_vm.top = &slots[2];
        REQUIRE(lxr_root_callback_add(own.heap, visit_vm, &global_vm));
        fiber = lxr_stack_add(own.heap, slots, sizeof slots);
    }
    global_list = list_new(&own, LENGTH);
    watch = lxr_weak_new(own.m, slots[0]);
    if (!stays_attached)
        lxr_detach(own.m);
    rig_signal(&ready);
    if (stays_attached)
        rig_await(&own, &finished, 1);
    while (!__atomic_load_n(&finished, __ATOMIC_ACQUIRE))
        usleep(100);
    REQUIRE(list_is(slots[0], LENGTH) && slots[1] == slots[0]);
    if (fiber)
        lxr_stack_remove(own.heap, fiber);
    return NULL;
}

static void *hold_roots_attached(void *unused)
{
    (void)unused;
    return hold_roots(r);
}

static OWN_FRAME void fork_beside(void *(*holder)(void *), void (*in_child)(void))
{
    stack_memory =
        mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(stack_memory != MAP_FAILED && lxr_roots_add(r->heap, &watch, 1));
    struct rig_thread thread;
    start_on_stack_memory(&thread, holder);
    rig_await(r, &ready, 1);
    pid_t child = fork();
    if (child == 0) {
        in_child();
        _exit(0);
    }
    child_require_success(child);
    rig_reclaim(r);
    rig_signal(&finished);
    rig_join(r, &thread);
    rig_close(r);
}

static void collect_without_the_stack(void)
{
    rig_reclaim(r);
    REQUIRE(!lxr_weak_get(r->m, watch));
    REQUIRE(munmap(stack_memory, STACK_BYTES) == 0);
    rig_reclaim(r);
    REQUIRE(list_is(global_list, LENGTH));
}

START_TEST(the_child_drops_the_roots_on_an_attached_thread_s_stack)
{
    r = rig_open(_i, NULL);
    fork_beside(hold_roots_attached, collect_without_the_stack);
}
END_TEST

START_TEST(the_child_drops_the_roots_on_a_detached_thread_s_stack)
{
    r = rig_open(_i, NULL);
    fork_beside(hold_roots, collect_without_the_stack);
}
END_TEST

START_TEST(the_child_does_not_scan_a_fiber_on_a_lost_stack)
{
    r = rig_open(_i, &(lxr_options){.conservative_stacks = true});
    fork_beside(hold_roots_attached, collect_without_the_stack);
}
END_TEST

static void *take_over_the_vm(void *unused)
{
    struct rig own = *r;
    own.m = lxr_attach(own.heap);
    struct node *list = list_new(&own, LENGTH);
    global_vm.top = &list;
    watch = lxr_weak_new(own.m, list);
    rig_reclaim(&own);
    REQUIRE(lxr_weak_get(own.m, watch) == list && list_is(list, LENGTH));
    global_vm.top = NULL;
    return unused;
}

static void reuse_the_stack(void)
{
    struct rig_thread thread;
    global_vm.top = NULL;
    start_on_stack_memory(&thread, take_over_the_vm);
    rig_join(r, &thread);
}

START_TEST(a_lost_thread_s_callback_serves_the_new_thread_on_its_stack)
{
    r = rig_open(_i, NULL);
    fork_beside(hold_roots_attached, reuse_the_stack);
}
END_TEST

static void *fork_and_use(void *lists)
{
    struct rig own = *r;
    own.m = lxr_attach(own.heap);
    pid_t child = fork();
    if (child != 0) {
        child_require_success(child);
        rig_signal(&finished);
        return NULL;
    }
    for (struct node **list = lists; list < (struct node **)lists + KINDS; list++) {
        rig_reclaim(&own);
        REQUIRE(list_is(*list, LENGTH));
        *list = list_new(&own, LENGTH + 1);
        scrub_stack();
    }
    rig_reclaim(&own);
    for (size_t i = 0; i < KINDS; i++)
        REQUIRE(list_is(((struct node **)lists)[i], LENGTH + 1));
    _exit(0);
}

/* The main thread is blocked at the fork in half of the scenarios, and running in the others. */
static void have_another_thread_fork(int scenario, struct node *lists[KINDS])
{
    for (size_t i = 0; i < KINDS; i++)
        lists[i] = list_new(r, LENGTH);
    rig_pause(r);
    struct rig_thread thread;
    REQUIRE(pthread_create(&thread.id, NULL, fork_and_use, (void *)lists) == 0);
    while (scenario % 2 && !__atomic_load_n(&finished, __ATOMIC_ACQUIRE))
        lxr_safepoint(r->m);
    rig_join(r, &thread);
    rig_close(r);
}

START_TEST(the_child_keeps_the_roots_on_the_main_thread_s_stack)
{
    r = rig_open(_i, NULL);
    struct node *lists[KINDS] = {0};
    struct vm vm = {&lists[1]};
    global_vm.top = &lists[2];
    REQUIRE(lxr_roots_add(r->heap, (void *)lists, 1));
    REQUIRE(lxr_root_callback_add(r->heap, visit_vm, &vm));
    REQUIRE(lxr_root_callback_add(r->heap, visit_vm, &global_vm));
    lxr_root_push(r->m, (void *)&lists[3]);
    have_another_thread_fork(_i, lists);
}
END_TEST

START_TEST(the_child_scans_the_main_thread_s_stack)
{
    r = rig_open(_i, &(lxr_options){.conservative_stacks = true});
    struct node *lists[KINDS] = {0};
    have_another_thread_fork(_i, lists);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("lost_stacks");
    rig_add(suite, the_child_drops_the_roots_on_an_attached_thread_s_stack, RECLAIMS);
    rig_add(suite, the_child_drops_the_roots_on_a_detached_thread_s_stack, RECLAIMS);
    rig_add(suite, the_child_does_not_scan_a_fiber_on_a_lost_stack, RECLAIMS);
    rig_add(suite, a_lost_thread_s_callback_serves_the_new_thread_on_its_stack, RECLAIMS);
    rig_add(suite, the_child_keeps_the_roots_on_the_main_thread_s_stack, RECLAIMS);
    rig_add(suite, the_child_scans_the_main_thread_s_stack, RECLAIMS);
    return suite;
}
