/* An actor's roots, held in a different way each time that it attaches. */
#include "mirror/world.h"

static void visit_hands(lxr_visitor *visitor, void *hands)
{
    lxr_visit(visitor, hands, HANDS);
}

void actor_attach(struct actor *actor)
{
    struct world *world = actor->world;
    actor->m = lxr_attach(world->heap);
    actor->rooting = world->plan->conservative ? ON_STACK : (enum rooting)draw(actor, ROOTINGS);
    if (world->plan->forget_roots)
        actor->rooting = FORGOTTEN;
    bool done = actor->m != NULL;
    if (done && actor->rooting == PUSHED)
        for (size_t hand = 0; hand < HANDS; hand++)
            lxr_root_push(actor->m, &actor->hands[hand]);
    if (done && actor->rooting == ADDED)
        done = lxr_roots_add(world->heap, actor->hands, HANDS);
    if (done && actor->rooting == VISITED)
        done = lxr_root_callback_add(world->heap, visit_hands, actor->hands);
    if (!done)
        mirror_fail(world, "cannot attach a thread with its roots");
}

/* Empties the hands. Pins stay. */
void actor_detach(struct actor *actor)
{
    struct world *world = actor->world;
    bool done = true;
    if (actor->rooting == PUSHED && one_in(actor, 2))
        lxr_root_pop(actor->m, HANDS);
    if (actor->rooting == ADDED)
        done = lxr_roots_remove(world->heap, actor->hands);
    if (actor->rooting == VISITED)
        done = lxr_root_callback_remove(world->heap, visit_hands, actor->hands);
    if (!done)
        mirror_fail(world, "the heap forgot roots that were added");
    lxr_detach(actor->m);
    for (size_t hand = 0; hand < HANDS; hand++)
        hand_set(actor, hand, (struct pair){0, 0});
}

struct pair hand_get(const struct actor *actor, size_t hand)
{
    struct pair pair = {actor->hands[hand], actor->hand_values[hand]};
    if (actor->rooting == ON_STACK && id_of(pair.value)) {
        const void *object = (const void *)(pair.word - actor->hand_offsets[hand]);
        pair.word = word_of(actor->world, object, pair.value);
    }
    pair_check(actor->world, pair, "a root", 0);
    return pair;
}

void hand_set(struct actor *actor, size_t hand, struct pair pair)
{
    if (actor->rooting == ON_STACK && id_of(pair.value)) {
        size_t bytes = shadow_bytes(shadow_of(actor->world, pair.value));
        size_t offsets[] = {0, bytes - 1, draw(actor, bytes)};
        actor->hand_offsets[hand] = offsets[draw(actor, 3)];
        pair.word = (uintptr_t)object_of(actor->world, pair.word) + actor->hand_offsets[hand];
    }
    actor->hands[hand] = pair.word;
    actor->hand_values[hand] = pair.value;
}

struct pair hand_any(struct actor *actor)
{
    return hand_get(actor, draw(actor, HANDS));
}

/* Puts `pair` in some hand, if it is a reference. */
void hand_keep(struct actor *actor, struct pair pair)
{
    if (id_of(pair.value))
        hand_set(actor, draw(actor, HANDS), pair);
}

struct pair global_get(const struct world *world, size_t index)
{
    struct pair pair = {world->globals[index], world->global_values[index]};
    pair_check(world, pair, "a global root", 0);
    return pair;
}
