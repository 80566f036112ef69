/* The shapes of objects, their shadows, and the changes that keep the two alike. */
#include "mirror/world.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define WORD(index) (sizeof(lxr_header) + sizeof(uint64_t) * (index))

/* The ids that one step may need beyond the actor's allowance for the round. */
enum { SPARE_IDS_PER_ACTOR = 64 };

static const size_t first_word[] = {WORD(0)};
static const size_t record_refs[] = {WORD(0), WORD(2), WORD(3)};
static const size_t wide_refs[] = {WORD(0), WORD(30), WORD(31), WORD(62), WORD(63), WORD(70)};

static const lxr_layout layouts[SHAPES] = {
    [ARRAY] = {"array", .refs_from = WORD(0)},
    [RAW] = {.name = "raw"},
    [RECORD] = {"record", record_refs, .ref_count = 3},
    [WIDE] = {"wide", wide_refs, .ref_count = 6},
    [MIXED] = {"mixed", first_word, 1, .refs_from = WORD(2)},
    [TABLE] = {"table", .trace = table_trace, .destroy = owner_destroy},
    [FOUND] = {"found", first_word, 1, .trace = found_trace, .alignment = 16},
    [ANCHOR] = {"anchor", record_refs, 3, .destroy = owner_destroy, .fixed_address = true},
    [ROTOR] = {"rotor", .refs_from = WORD(ROTOR_FIELDS), .trace = rotor_trace,
               .weak_cleared = rotor_turn},
    [WEAK_BOX] = {"weak box", first_word, .ref_count = 1},
    [EPHEMERON_BOX] = {"ephemeron box", first_word, .ref_count = 1},
    [FIELD_BOX] = {"field box", .weak_refs = first_word, .weak_ref_count = 1},
    [PAIR_BOX] = {"pair box", .ephemerons_from = WORD(0)},
    [CALLBACK_BOX] = {"callback box", .trace = box_trace},
};

void shapes_define(struct world *world)
{
    for (size_t shape = 0; shape < SHAPES; shape++) {
        world->types[shape] = lxr_type_define(world->heap, &layouts[shape]);
        if (world->types[shape] == LXR_NO_TYPE)
            mirror_fail(world, "cannot define the type \"%s\"", layouts[shape].name);
    }
}

size_t shape_min_words(enum shape shape)
{
    const lxr_layout *layout = &layouts[shape];
    if (layout->ref_count == 0)
        return shape == ROTOR ? ROTOR_FIELDS : shape == TABLE ? 2 : 1;
    size_t end = layout->refs_from ? layout->refs_from : layout->refs[layout->ref_count - 1] + 8;
    return (end - WORD(0)) / 8;
}

bool is_reference(enum shape shape, size_t index)
{
    const lxr_layout *layout = &layouts[shape];
    if (shape == ROTOR)
        return index >= ROTOR_FIRST;
    if (shape == TABLE || shape == FOUND || (layout->refs_from && WORD(index) >= layout->refs_from))
        return true;
    for (size_t i = 0; i < layout->ref_count; i++)
        if (layout->refs[i] == WORD(index))
            return true;
    return false;
}

/* The word in which an anchor has the address of what it owns, and a rotor's own two. */
bool is_reserved(enum shape shape, size_t index)
{
    return (shape == ANCHOR && index == 1) || (shape == ROTOR && index < ROTOR_FIRST);
}

bool is_box(const struct shadow *shadow)
{
    return shadow->shape >= WEAK_BOX;
}

size_t shadow_bytes(const struct shadow *shadow)
{
    return WORD(shadow->word_count);
}

struct shadow *shadow_of(const struct world *world, uint64_t value)
{
    uint32_t id = id_of(value);
    if (id >= world->id_capacity || !world->shadows[id])
        mirror_fail(world, "the heap gave the program an object with the unused id %u", id);
    return world->shadows[id];
}

void shadow_lock(struct world *world, const struct shadow *shadow)
{
    pthread_mutex_lock(&world->locks[shadow->id % LOCKS]);
}

void shadow_unlock(struct world *world, const struct shadow *shadow)
{
    pthread_mutex_unlock(&world->locks[shadow->id % LOCKS]);
}

static void ids_grow(struct world *world, size_t capacity)
{
    world->shadows = resize_or_abort(world->shadows, capacity * sizeof(struct shadow *));
    world->free_ids = resize_or_abort(world->free_ids, capacity * sizeof(uint32_t));
    for (size_t id = world->id_capacity; id < capacity; id++) {
        world->shadows[id] = NULL;
        if (id != 0)
            world->free_ids[world->free_id_count++] = (uint32_t)id;
    }
    world->id_capacity = capacity;
}

/* Frees the shadows that this round's checkpoint did not keep, and provides ids for the next. */
void shadows_recycle(struct world *world)
{
    world->next_free_id = world->free_id_count = 0;
    for (size_t id = 1; id < world->id_capacity; id++) {
        if (world->shadows[id] && world->shadows[id]->kept_round == world->round)
            continue;
        free(world->shadows[id]);
        world->shadows[id] = NULL;
        world->free_ids[world->free_id_count++] = (uint32_t)id;
    }
    size_t wanted = world->plan->live_bytes / LXR_MIN_OBJECT_BYTES +
                    (size_t)world->plan->threads * SPARE_IDS_PER_ACTOR;
    if (world->free_id_count < wanted)
        ids_grow(world, world->id_capacity + wanted - world->free_id_count + 1);
}

void shadows_free(struct world *world)
{
    for (size_t id = 0; id < world->id_capacity; id++)
        free(world->shadows[id]);
    free(world->shadows);
    free(world->free_ids);
}

/* A safepoint. A full heap returns NULL and ends the actor's round. */
struct object *allocate_zeroed(struct actor *actor, enum shape shape, size_t word_count)
{
    struct world *world = actor->world;
    struct object *object = lxr_alloc(actor->m, world->types[shape], WORD(word_count));
    if (!object) {
        actor->spent_bytes += world->plan->live_bytes;
        return NULL;
    }
    uint64_t bits = object->header.user;
    for (size_t i = 0; i < word_count; i++)
        bits |= object->words[i];
    if (bits)
        mirror_fail(world, "the new object %p of %zu bytes is not zeroed", (void *)object,
                    WORD(word_count));
    return object;
}

/* A safepoint. Returns a zeroed object with its shadow, or NULL's pair if the heap is full. */
struct pair object_create(struct actor *actor, enum shape shape, size_t word_count)
{
    struct world *world = actor->world;
    struct object *object = allocate_zeroed(actor, shape, word_count);
    if (!object)
        return (struct pair){0, 0};
    size_t turn = __atomic_fetch_add(&world->next_free_id, 1, __ATOMIC_RELAXED);
    if (turn >= world->free_id_count)
        mirror_fail(world, "a round used more than its %zu ids", world->free_id_count);

    size_t words_bytes = (word_count < BOX_PARTS ? BOX_PARTS : word_count) * sizeof(uint64_t);
    struct shadow *shadow = resize_or_abort(NULL, sizeof *shadow + words_bytes);
    *shadow = (struct shadow){.id = world->free_ids[turn],
                              .shape = shape,
                              .word_count = word_count,
                              .born_round = world->round,
                              .birthplace = object};
    memset(shadow->words, 0, words_bytes);
    world->shadows[shadow->id] = shadow;
    object->header.user = shadow->id;
    if (has_hook(shape))
        owner_adopt(world, object, shape, word_count);
    if (shape == ANCHOR)
        shadow->words[1] = object->words[1];
    actor->spent_bytes += shadow_bytes(shadow);
    return pair_of_object(actor, object);
}

/* Checks a word of an object that is no box, and returns it if it is a reference field. The caller
 * holds the lock or runs a checkpoint. */
struct pair field_check(const struct world *world, const struct shadow *shadow,
                        const struct object *object, size_t index)
{
    struct pair pair = {*word_at(shadow->shape, object, index), shadow->words[index]};
    if (is_reference(shadow->shape, index)) {
        pair_check(world, pair, "a field", shadow->id);
        return pair;
    }
    if (pair.word != pair.value && shadow->shape != ROTOR)
        mirror_fail(world, "raw word %zu of object %u at %p changed from %#" PRIx64 " to %#" PRIx64,
                    index, shadow->id, (const void *)object, pair.value, pair.word);
    return (struct pair){0, 0};
}

struct pair field_load(struct world *world, struct pair holder, size_t index)
{
    const struct shadow *shadow = shadow_of(world, holder.value);
    shadow_lock(world, shadow);
    struct pair pair = field_check(world, shadow, object_of(world, holder.word), index);
    shadow_unlock(world, shadow);
    return pair;
}

/* Checks the old value, then stores `pair`; a raw word gets its bits and keeps nothing alive. */
void field_store(struct actor *actor, struct pair holder, size_t index, struct pair pair)
{
    struct world *world = actor->world;
    struct shadow *shadow = shadow_of(world, holder.value);
    struct object *object = object_of(world, holder.word);
    bool reference = is_reference(shadow->shape, index);
    if (is_reserved(shadow->shape, index))
        return;
    shadow_lock(world, shadow);
    field_check(world, shadow, object, index);
    shadow->words[index] = reference ? pair.value : pair.word;
    size_t place = (size_t)(word_at(shadow->shape, object, index) - object->words);
    bool by_callback = shadow->shape == TABLE || (shadow->shape == FOUND && index > 0) ||
                       (shadow->shape == ROTOR && place < ROTOR_FIELDS);
    if (by_callback && (shadow->id % 4 == 0 || one_in(actor, 16)))
        lxr_will_write(actor->m, object);
    else if (by_callback)
        lxr_will_replace(actor->m, object, (void *)*word_at(shadow->shape, object, index),
                         (void *)pair.word);
    if (shadow->shape == TABLE && shadow->word_count < 100 && one_in(actor, 2))
        table_reallocate(object);
    if (reference && !by_callback)
        LXR_STORE(actor->m, object, words[place], pair.word);
    else
        *word_at(shadow->shape, object, index) = pair.word;
    if (shadow->shape == ROTOR && one_in(actor, 2)) {
        lxr_will_write(actor->m, object);
        object->words[ROTOR_KEY] = hand_any(actor).word;
    }
    shadow_unlock(world, shadow);
}
