/* Leaving the heap and entering it again, for a library that returns to its host. */
#include "api/api.h"

void lxr_leave(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    if (m->nested_entries) {
        m->nested_entries--;
        return;
    }
    if (root_count(m))
        fatal("lxr_leave: %zu roots are still pushed; pop them, and keep what has to last in a "
              "range or a callback",
              root_count(m));
    if (RARELY(LOAD(&fast->poll)))
        mutator_safepoint(m);
    mutator_leave_thread(m);
    world_depart(m);
}

bool lxr_enter(lxr_mutator *fast)
{
    struct mutator *m = (struct mutator *)fast;
    if (!m || LOAD(&m->state) != MUTATOR_LEFT) {
        OWNED(fast)->nested_entries++;
        return true;
    }
    if (mutator_of_this_thread(m->world))
        fatal("lxr_enter: this thread is already attached to the heap, through another mutator");
    if (!prepare_thread() || !mutator_enter(m))
        return false;
    note_return(m);
    return true;
}
