#include "selectors/fragments.h"

#define EVACUATING_PAUSES 4
#define PAUSE_EVERY_NODES 16384

/* Frequent pauses keep the young objects, and so the room to copy them, small. */
struct array *fragments_new(struct rig *r, size_t bytes, size_t kept)
{
    struct array *nodes = array_new(r, bytes / sizeof(struct node));
    lxr_root_push(r->m, &nodes);
    for (size_t i = 0; i < nodes->length; i++) {
        LXR_STORE(r->m, nodes, items[i], node_new(r, i));
        if (i % PAUSE_EVERY_NODES == 0)
            rig_pause(r);
    }
    rig_pause(r);
    for (size_t i = 0; i < nodes->length; i++)
        if (i % kept)
            LXR_STORE(r->m, nodes, items[i], NULL);
    lxr_root_pop(r->m, 1);
    return nodes;
}

bool fragments_are_intact(const struct array *fragments, size_t kept)
{
    for (size_t i = 0; i < fragments->length; i++)
        if (i % kept ? fragments->items[i] != NULL : !node_is(fragments->items[i], i))
            return false;
    return true;
}

void trace_briefly(struct rig *r, unsigned traces)
{
    while (traces--) {
        uint64_t before = rig_stats(r).traces;
        while (rig_stats(r).traces == before) {
            rig_pause_once(r,
                           rig_stats(r).trace_state == LXR_TRACE_IDLE ? LXR_TRACE : LXR_CONTINUE);
            rig_nap(r);
        }
        for (int i = 0; i < EVACUATING_PAUSES; i++) {
            rig_pause_once(r, LXR_CONTINUE);
            rig_nap(r);
        }
    }
}

/* One trace finds the blocks sparse, the next may select them, and evacuation follows. */
uint64_t fragment_and_trace(struct rig *r)
{
    enum { KEPT = 8, TRACES = 3 };
    struct array *nodes = fragments_new(r, rig_stats(r).heap_bytes / 5, KEPT);
    lxr_root_push(r->m, &nodes);
    trace_briefly(r, TRACES);
    REQUIRE(fragments_are_intact(nodes, KEPT));
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    lxr_root_pop(r->m, 1);
    return rig_stats(r).moved_mature_bytes;
}
