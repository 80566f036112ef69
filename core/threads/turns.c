/* Lets a mutator have allocation to itself, as the last step before a full heap refuses it.
 *
 * The others test for that in their slow paths, with no safepoint between the test and the
 * allocation. So once the holder has been through a pause, which ends their inline paths, none of
 * them allocates. They wait as blocked threads, which hold up no pause. */
#include "threads/mutator.h"

static void wait_for_end(void *mutator)
{
    struct mutator *m = mutator;
    struct world *world = m->world;
    world_block(m);
    STORE(&attachments.waits_for, world);
    for (uint32_t seen = event_read(&world->turn_ended); LOAD(&world->turn);
         seen = event_read(&world->turn_ended))
        event_wait(&world->turn_ended, seen, 0, FOREVER);
    STORE(&attachments.waits_for, NULL);
    world_park(m);
}

void mutator_await_turn(struct mutator *m, bool takes)
{
    for (;;) {
        struct mutator *holder = LOAD(&m->world->turn);
        if (holder == m || (!holder && (!takes || SWAP_IF(&m->world->turn, &holder, m))))
            return;
        mutator_wait(m, wait_for_end, m);
    }
}

void mutator_end_turn(struct mutator *m)
{
    if (LOAD(&m->world->turn) != m)
        return;
    STORE(&m->world->turn, NULL);
    event_signal(&m->world->turn_ended);
}
