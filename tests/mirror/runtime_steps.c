/* The steps that use what <lxr/runtime.h> offers, and those that make threads come and go. */
#include "mirror/world.h"

#include <sched.h>
#include <time.h>
#include <unistd.h>

enum { MAX_STALL_US = 2000, MAX_EXTERNAL_BYTES = 1 << 16 };

void step_pin(struct actor *actor)
{
    struct world *world = actor->world;
    struct pair *pin = &actor->pins[draw(actor, PINS)];
    struct pair old = *pin;
    struct pair pair = hand_any(actor);
    *pin = id_of(pair.value) ? pair : (struct pair){0, 0};
    if (pin->value && !lxr_pin(actor->m, object_of(world, pin->word)))
        mirror_fail(world, "cannot pin an object");
    if (old.value) {
        pair_check(world, old, "a pin", 0);
        hand_keep(actor, old);
        lxr_unpin(actor->m, object_of(world, old.word));
    }
}

/* Outside the lock, so that threads race to hash an object first. */
void step_hash(struct actor *actor)
{
    struct world *world = actor->world;
    struct pair pair = hand_any(actor);
    if (!id_of(pair.value))
        return;
    struct shadow *shadow = shadow_of(world, pair.value);
    uint64_t hash = lxr_hash(actor->m, object_of(world, pair.word));
    shadow_lock(world, shadow);
    if (shadow->hashed && shadow->hash != hash)
        mirror_fail(world, "the hash of object %u changed", shadow->id);
    shadow->hashed = true;
    shadow->hash = hash;
    shadow_unlock(world, shadow);
}

static uint64_t *entry_of(const struct world *world, struct pair box)
{
    const struct shadow *shadow = shadow_of(world, box.value);
    return object_of(world, box.word)->words +
           (shadow->shape == PAIR_BOX ? shadow->word_count - BOX_PARTS : 0);
}

static void set_entry(struct actor *actor, struct pair box)
{
    struct world *world = actor->world;
    struct shadow *shadow = shadow_of(world, box.value);
    struct object *object = object_of(world, box.word);
    struct pair parts[BOX_PARTS] = {one_in(actor, 2) ? hand_any(actor) : any_shelved(actor),
                                    hand_any(actor)};
    shadow_lock(world, shadow);
    if (shadow->shape == CALLBACK_BOX)
        lxr_will_write(actor->m, object);
    for (size_t i = 0; i < (shadow->shape == FIELD_BOX ? 1 : BOX_PARTS); i++) {
        if (shadow->shape == CALLBACK_BOX)
            entry_of(world, box)[i] = parts[i].word;
        else
            lxr_weak_store(actor->m, object, &entry_of(world, box)[i], (void *)parts[i].word);
        shadow->words[i] = parts[i].value;
    }
    shadow->cleared = false;
    shadow_unlock(world, shadow);
}

/* Makes a box that is an entry itself, or changes one that may be dead and not yet cleared. */
void step_rebox(struct actor *actor)
{
    struct world *world = actor->world;
    size_t slot = draw(actor, RACK_SLOTS);
    struct pair box = field_load(world, global_get(world, RACK), slot);
    if (world->plan->plain)
        return;
    if (box.value && shadow_of(world, box.value)->shape >= FIELD_BOX && one_in(actor, 2)) {
        set_entry(actor, box);
        return;
    }
    enum shape shape = (enum shape)(FIELD_BOX + draw(actor, SHAPES - FIELD_BOX));
    size_t pairs = shape != PAIR_BOX ? 1 : 1 + draw(actor, one_in(actor, 300) ? 2000 : 3);
    box = object_create(actor, shape, BOX_PARTS * pairs);
    if (!box.value)
        return;
    set_entry(actor, box);
    hand_keep(actor, box);
    if (one_in(actor, 2))
        field_store(actor, global_get(world, RACK), slot, box);
}

void step_look_up(struct actor *actor)
{
    struct world *world = actor->world;
    struct pair pair = hand_any(actor);
    if (!id_of(pair.value))
        return;
    const struct shadow *shadow = shadow_of(world, pair.value);
    const char *object = (const char *)object_of(world, pair.word);
    if (lxr_object_around(actor->m, object + draw(actor, shadow_bytes(shadow))) != object ||
        lxr_object_bytes(object) != shadow_bytes(shadow) ||
        lxr_object_type(world->heap, object) != world->types[shadow->shape])
        mirror_fail(world, "object %u at %p is not what looking it up says", shadow->id,
                    (const void *)object);
}

void step_idle(struct actor *actor)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (one_in(actor, 20))
        lxr_idle(actor->m,
                 (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec + draw(actor, 300000));
}

void step_box(struct actor *actor)
{
    struct world *world = actor->world;
    size_t hand = draw(actor, HANDS);
    size_t key_hand = (hand + 1) % HANDS;
    enum shape shape = one_in(actor, 2) ? WEAK_BOX : EPHEMERON_BOX;
    hand_set(actor, hand, object_create(actor, shape, 1));
    struct pair key = one_in(actor, 2) ? hand_get(actor, key_hand) : any_shelved(actor);
    struct pair value = hand_get(actor, (hand + 2) % HANDS);
    if (one_in(actor, 2)) /* the call below must root its own arguments */
        hand_set(actor, key_hand, (struct pair){0, 0});
    void *inner = shape == WEAK_BOX
                      ? (void *)lxr_weak_new(actor->m, (void *)key.word)
                      : (void *)lxr_ephemeron_new(actor->m, (void *)key.word, (void *)value.word);
    struct pair box = hand_get(actor, hand);
    if (!inner || !box.value) {
        hand_set(actor, hand, (struct pair){0, 0});
        return;
    }
    struct shadow *shadow = shadow_of(world, box.value);
    shadow->words[BOX_KEY] = key.value;
    shadow->words[BOX_VALUE] = shape == WEAK_BOX ? 0 : value.value;
    LXR_STORE(actor->m, object_of(world, box.word), words[0], word_of(world, inner, 0));
    if (one_in(actor, 4))
        field_store(actor, global_get(world, RACK), draw(actor, RACK_SLOTS), box);
}

/* Records the collector's word that `shadow` was unreachable, for the checkpoint to judge. What
 * it said of a `witness` from before the latest revival may have been true and be so no longer. */
static void declare_dead(struct world *world, struct shadow *shadow, const struct shadow *witness)
{
    if (witness->born_round <= world->revival_round)
        return;
    shadow_lock(world, shadow);
    shadow->dead_round = world->round;
    shadow_unlock(world, shadow);
}

static uint64_t box_word(struct actor *actor, struct pair box, size_t part)
{
    struct world *world = actor->world;
    enum shape shape = shadow_of(world, box.value)->shape;
    if (shape == CALLBACK_BOX)
        return entry_of(world, box)[part];
    if (shape >= FIELD_BOX) {
        uint64_t key = (uintptr_t)lxr_weak_load(actor->m, entry_of(world, box));
        bool is_gone = !key && shadow_of(world, box.value)->words[BOX_KEY];
        return part == BOX_KEY || is_gone
                   ? key
                   : (uintptr_t)lxr_weak_load(actor->m, entry_of(world, box) + BOX_VALUE);
    }
    const void *inner = object_of(world, object_of(world, box.word)->words[0]);
    if (shape == WEAK_BOX)
        return (uintptr_t)lxr_weak_get(actor->m, inner);
    return (uintptr_t)(part == BOX_KEY ? lxr_ephemeron_key(actor->m, inner)
                                       : lxr_ephemeron_value(actor->m, inner));
}

/* Returns the checked key or value of a box, or NULL's pair once it has cleared. */
struct pair box_read(struct actor *actor, struct pair box, size_t part)
{
    struct world *world = actor->world;
    struct shadow *shadow = shadow_of(world, box.value);
    shadow_lock(world, shadow);
    if (shadow->words[part] == 0)
        part = BOX_KEY;
    uint64_t key = shadow->words[BOX_KEY];
    struct pair pair = {box_word(actor, box, part), shadow->words[part]};
    bool was_cleared = shadow->cleared;
    bool cleared = shadow->cleared = pair.word == 0 && pair.value != 0;
    shadow_unlock(world, shadow);

    if (was_cleared && pair.word != 0)
        mirror_fail(world, "box %u had cleared, and is set again", shadow->id);
    if (!cleared) {
        pair_check(world, pair, "a weak reference or ephemeron", shadow->id);
        return pair;
    }
    if (!id_of(key))
        mirror_fail(world, "box %u cleared, though its key is no reference", shadow->id);
    if (!was_cleared) {
        declare_dead(world, shadow_of(world, key), shadow);
        __atomic_fetch_add(&world->result->cleared, 1, __ATOMIC_RELAXED);
    }
    return (struct pair){0, 0};
}

/* What it finds may have been unreachable until now, and comes back in the middle of a trace. */
void step_peek(struct actor *actor)
{
    struct world *world = actor->world;
    struct pair box = field_load(world, global_get(world, RACK), draw(actor, RACK_SLOTS));
    if (box.value)
        hand_keep(actor, box_read(actor, box, draw(actor, BOX_PARTS)));
}

/* Takes an object from the queue and checks it; in a round of revival, keeps it. */
bool finalizer_take(struct actor *actor)
{
    struct world *world = actor->world;
    struct object *object = lxr_finalizer_take(actor->m);
    if (!object)
        return false;
    struct pair pair = pair_of_object(actor, object);
    struct shadow *shadow = shadow_of(world, pair.value);
    shadow_lock(world, shadow);
    if (shadow->finalizers == 0)
        mirror_fail(world, "object %u was finalized more often than it asked", shadow->id);
    shadow->finalizers--;
    shadow_unlock(world, shadow);

    declare_dead(world, shadow, shadow);
    for (size_t i = 0; i < shadow->word_count && !is_box(shadow); i++)
        field_load(world, pair, i);
    if (world->revival_round == world->round)
        hand_keep(actor, pair);
    __atomic_fetch_add(&world->result->finalized, 1, __ATOMIC_RELAXED);
    return true;
}

void step_finalize(struct actor *actor)
{
    struct world *world = actor->world;
    struct pair pair = hand_any(actor);
    if (!one_in(actor, 4) || !world->finalizing || !id_of(pair.value)) {
        finalizer_take(actor);
        return;
    }
    struct shadow *shadow = shadow_of(world, pair.value);
    shadow_lock(world, shadow);
    shadow->finalizers++;
    shadow_unlock(world, shadow);
    if (!lxr_finalizer_add(actor->m, object_of(world, pair.word)))
        mirror_fail(world, "cannot add a finalizer");
}

static void *stall(void *data)
{
    struct actor *actor = data;
    if (actor->world->plan->stalls && one_in(actor, 8))
        usleep((useconds_t)draw(actor, one_in(actor, 8) ? MAX_STALL_US : MAX_STALL_US / 50));
    else if (actor->world->plan->threads > 1 && one_in(actor, 4))
        sched_yield();
    return actor;
}

void step_wait(struct actor *actor)
{
    if (one_in(actor, 8))
        stall(actor);
    if (one_in(actor, 2))
        lxr_safepoint(actor->m);
    else if (lxr_blocking(actor->m, stall, actor) != actor)
        mirror_fail(actor->world, "lxr_blocking lost its function's result");
}

void step_reattach(struct actor *actor)
{
    actor_detach(actor);
    stall(actor);
    actor_attach(actor);
}

void step_external(struct actor *actor)
{
    uint64_t owned_bytes = draw(actor, MAX_EXTERNAL_BYTES);
    lxr_external_bytes(actor->m, (int64_t)owned_bytes - (int64_t)actor->external_bytes);
    actor->external_bytes = owned_bytes;
}
