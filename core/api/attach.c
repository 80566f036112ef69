/* Attaching and detaching, also when a thread ends; and the checks of a call's arguments. */
#include "api/api.h"

#include <errno.h>

void refuse_caller(const struct mutator *m, const char *function)
{
    if (!m)
        fatal("%s: the mutator is NULL; this thread is not attached: call lxr_attach", function);
    if (LOAD(&m->state) >= MUTATOR_DETACHED)
        fatal("%s: the mutator was detached, so this thread is not attached: call lxr_attach",
              function);
    if (LOAD(&m->state) == MUTATOR_LEFT)
        fatal("%s: the mutator has left the heap; call lxr_enter first", function);
    if (!pthread_equal(m->thread, pthread_self()))
        fatal("%s: this thread is not attached through that mutator, which belongs to another "
              "thread; each thread calls lxr_attach for its own",
              function);
    fatal("%s: called inside lxr_blocking or a callback, where the heap must be left alone; "
          "use lxr_reenter to call back, and lxr_restore after a longjmp",
          function);
}

uintptr_t checked_object(const struct heap *heap, const void *object, const char *function)
{
    uintptr_t address = (uintptr_t)object;
    if (address - heap->codec.base >= heap->codec.span_bytes || address % WORD_BYTES)
        fatal("%s: %p is not an object of this heap; pass its address without a tag", function,
              object);
    return address;
}

/* One key serves all heaps, as a process has only about a thousand. */
static struct {
    pthread_once_t once;
    pthread_key_t key;
    int problem; /* an errno value, if there is no key */
} exits = {.once = PTHREAD_ONCE_INIT};

static void detach(struct mutator *m, enum mutator_state state)
{
    struct roots *roots = &heap_of(m)->roots;
    mutator_leave_thread(m);
    mutator_poll_if_due(m);
    if (m->last_roots.count) {
        guarded_acquire(&roots->lock);
        last_roots_release(roots, &m->last_roots);
        guarded_release(&roots->lock);
    }
    mutator_retire(m, state);
}

/* The destructors of keys run in rounds. This one waits for its second, so that the program's own
 * can use the heap, pop roots and detach, whatever their order. */
static void thread_exits(void *value)
{
    bool is_first_round = !attachments.exiting;
    STORE(&attachments.exiting, true);
    services_note_thread_exit();
    for (struct mutator *m = attachments.mutators; m; m = m->thread_next)
        if (LOAD(&m->state) == MUTATOR_BLOCKED && !m->suspended_by) /* it was not unwound */
            with_stack_saved(&m->stack, mutator_unblock, m);
    if (is_first_round && attachments.mutators && pthread_setspecific(exits.key, value) == 0)
        return;
    for (struct mutator *m; (m = attachments.mutators);)
        detach(m, MUTATOR_EXITED);
}

static void create_key(void)
{
    exits.problem = pthread_key_create(&exits.key, thread_exits);
}

/* Older keys have their destructors run first, so `exiting` is set before the program's run. */
static __attribute__((constructor)) void create_key_once(void)
{
    pthread_once(&exits.once, create_key);
}

bool prepare_thread(void)
{
    probes_prepare_thread();
    create_key_once();
    int problem = exits.problem ? exits.problem : pthread_setspecific(exits.key, &attachments);
    if (problem)
        errno = problem;
    return !problem;
}

/* The thread that asked for a pause may have gone since. */
void note_return(struct mutator *m)
{
    m->unpaced_bytes += !m->unpaced_bytes && help_is_wanted(m);
    if (pause_is_wanted(m) || help_is_wanted(m))
        STORE(&m->fast.poll, 1);
}

lxr_mutator *lxr_attach(lxr_heap *heap)
{
    if (!heap)
        fatal("lxr_attach: the heap is NULL; check the result of lxr_heap_create");
    if (mutator_of_this_thread(&heap->world))
        fatal("lxr_attach: this thread is already attached to the heap");
    if (!prepare_thread())
        return NULL;
    struct mutator *m =
        mutator_attach(&heap->world, &heap->collector.members.supplies, heap->roots.conservative);
    if (!m)
        return NULL;
    note_return(m);
    return &m->fast;
}

void detach_all_that_left(struct world *world)
{
    for (struct mutator *m = world->mutators, *next; m; m = next) {
        next = m->next;
        if (LOAD(&m->state) == MUTATOR_LEFT && mutator_enter(m))
            detach(m, MUTATOR_DETACHED);
    }
}

void lxr_detach(lxr_mutator *fast)
{
    struct mutator *m = (struct mutator *)fast;
    if (m && LOAD(&m->state) == MUTATOR_EXITED && pthread_equal(m->thread, pthread_self()))
        return;
    detach(OWNED(fast), MUTATOR_DETACHED);
}
