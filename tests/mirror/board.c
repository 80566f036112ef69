/* The board: an array whose slots all actors write with no lock, so that they race in the barrier.
 *
 * The mirror cannot know who won. A slot in the lower half takes plain stores, and must end a round
 * with some actor's last one. A slot in the upper half takes exchanges, and must end it with what
 * went in less what came out. */
#include "mirror/world.h"

#include <string.h>

static bool takes_exchanges(size_t index)
{
    return index >= BOARD_SLOTS / 2;
}

static void exchange(struct actor *actor, struct object *board, size_t index, struct pair pair)
{
    uint64_t *slot = &board->words[index];
    uint64_t old = one_in(actor, 4) ? 0 : __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    bool stored = true;
    if (one_in(actor, 2))
        old = (uintptr_t)lxr_exchange(actor->m, board, slot, (void *)pair.word);
    else
        stored = lxr_compare_exchange(actor->m, board, slot, &old, (void *)pair.word);
    struct pair found = pair_of_word(actor->world, old);
    if (stored)
        actor->board_balance[index] += pair.value - found.value;
    hand_keep(actor, found);
}

void step_race(struct actor *actor)
{
    struct world *world = actor->world;
    struct object *board = object_of(world, global_get(world, BOARD).word);
    size_t index = draw(actor, BOARD_SLOTS);
    struct pair pair = hand_any(actor);
    if (!id_of(pair.value))
        pair = (struct pair){0, 0};
    if (takes_exchanges(index)) {
        exchange(actor, board, index, pair);
    } else if (one_in(actor, 4)) {
        uint64_t word = __atomic_load_n(&board->words[index], __ATOMIC_ACQUIRE);
        hand_keep(actor, pair_of_word(world, word));
    } else {
        LXR_STORE(actor->m, board, words[index], pair.word);
        actor->board_stored[index] = true;
        actor->board_last[index] = pair.value;
    }
}

static bool could_end_with(const struct world *world, size_t index, uint64_t old, uint64_t value)
{
    bool stored = false;
    for (size_t i = 0; i < world->plan->threads; i++) {
        const struct actor *actor = &world->actors[i];
        if (actor->board_stored[index] && actor->board_last[index] == value)
            return true;
        stored |= actor->board_stored[index];
        old += actor->board_balance[index];
    }
    return !stored && value == old;
}

/* Checks the outcome of the round's races, and makes it the board's shadow. */
void board_settle(struct world *world)
{
    struct pair board = global_get(world, BOARD);
    struct shadow *shadow = shadow_of(world, board.value);
    for (size_t index = 0; index < BOARD_SLOTS; index++) {
        uint64_t value = pair_of_word(world, object_of(world, board.word)->words[index]).value;
        if (!could_end_with(world, index, shadow->words[index], value))
            mirror_fail(world, "no order of the racing writes leaves object %u in slot %zu",
                        id_of(value), index);
        shadow->words[index] = value;
    }
    for (size_t i = 0; i < world->plan->threads; i++) {
        struct actor *actor = &world->actors[i];
        memset(actor->board_stored, 0, sizeof actor->board_stored);
        memset(actor->board_balance, 0, sizeof actor->board_balance);
    }
}
