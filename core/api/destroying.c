/* The mutators' part in running destroy hooks. */
#include "api/api.h"

void *lxr_hook_data(void)
{
    if (!running_hooks.heap)
        fatal("lxr_hook_data: no hook is running; a trace callback calls lxr_visitor_data");
    return running_hooks.heap->data;
}

/* Without a limit, an allocation in a hook takes the slow path, which refuses it. */
bool mutator_run_hooks(struct mutator *m)
{
    STORE(&m->fast.limit, 0);
    return hooks_run_some(&heap_of(m)->roots);
}

/* The thread that ran the last hooks sweeps, as that memory is in its cache and it needs it next;
 * but it does not wait for a concurrent thread that is at work, and will sweep soon. */
void mutator_help_with_hooks(struct mutator *m)
{
    struct collector *collector = collector_of(m);
    if (!concurrent_leaves_hooks(collector) || !mutator_run_hooks(m))
        return;
    if (hooks_are_waiting(collector->roots))
        STORE(&m->fast.poll, 1);
    else if (!promotion_is_behind(collector) && !LOAD(&collector->concurrent.called))
        concurrent_sweep_now(collector);
}

bool mutator_finish_hooks(struct mutator *m)
{
    struct roots *roots = &heap_of(m)->roots;
    if (!LOAD(&m->heap->has_destroy_hooks))
        return false;
    bool were_pending = false;
    uint64_t wave = hooks_last_wave(roots);
    for (unsigned turns = 0; !hooks_have_run(roots, wave); were_pending = true) {
        mutator_give_way(m);
        if (!mutator_run_hooks(m))
            relax(&turns);
    }
    were_pending |= !channel_is_empty(roots->hooks.queues.destroyed);
    if (were_pending)
        concurrent_sweep_now(collector_of(m));
    return were_pending;
}
