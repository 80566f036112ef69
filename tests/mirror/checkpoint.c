/* Compares the whole graph with its mirror while the other actors wait, and cuts it back to size.
 * Most checkpoints do not collect, so that traces and lazy work run on through them. */
#include "mirror/world.h"

#include <stdlib.h>

struct list {
    void **items;
    size_t count;
    size_t capacity;
};

struct survey {
    struct actor *actor;
    struct world *world;
    struct list reached; /* shadows, each after one that refers to it */
    struct list boxes;   /* those among them whose key is not known to be reachable */
    size_t scanned;
    size_t box_count; /* those that hold a weak reference or an ephemeron */
    size_t hooked_count;
};

static void list_push(struct list *list, void *item)
{
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 256;
        list->items = resize_or_abort(list->items, list->capacity * sizeof(void *));
    }
    list->items[list->count++] = item;
}

static struct pair pair_of_shadow(const struct world *world, const struct shadow *shadow)
{
    uint64_t value = (uint64_t)shadow->id << 32;
    return (struct pair){word_of(world, shadow->object, value), value};
}

/* ---- What is reachable ---- */

static void reach(struct survey *survey, struct pair pair)
{
    struct world *world = survey->world;
    if (!id_of(pair.value))
        return;
    struct shadow *shadow = shadow_of(world, pair.value);
    struct object *object = object_of(world, pair.word);
    if (shadow->reached_round == world->round) {
        if (shadow->object != object)
            mirror_fail(world, "object %u is both at %p and at %p", shadow->id,
                        (void *)shadow->object, (void *)object);
        return;
    }
    shadow->reached_round = world->round;
    shadow->object = object;
    list_push(&survey->reached, shadow);
}

static void reach_roots(struct survey *survey)
{
    struct world *world = survey->world;
    for (size_t i = 0; i < GLOBALS; i++)
        reach(survey, global_get(world, i));
    for (size_t i = 0; i < world->plan->threads; i++) {
        const struct actor *actor = &world->actors[i];
        for (size_t hand = 0; hand < HANDS; hand++)
            reach(survey, hand_get(actor, hand));
        for (size_t pin = 0; pin < PINS; pin++) {
            pair_check(world, actor->pins[pin], "a pin", 0);
            reach(survey, actor->pins[pin]);
        }
    }
}

static void scan(struct survey *survey, struct shadow *shadow)
{
    struct world *world = survey->world;
    if (shadow->hashed && lxr_hash(survey->actor->m, shadow->object) != shadow->hash)
        mirror_fail(world, "the hash of object %u changed", shadow->id);
    if ((shadow->shape == ANCHOR || world->plan->fixed) && shadow->object != shadow->birthplace)
        mirror_fail(world, "object %u has left its fixed address", shadow->id);
    if (shadow->shape == FOUND && (uintptr_t)shadow->object % 16)
        mirror_fail(world, "object %u at %p is not aligned", shadow->id, (void *)shadow->object);
    survey->hooked_count += has_hook(shadow->shape);
    if (is_box(shadow)) {
        survey->box_count += shadow->shape < FIELD_BOX;
        list_push(&survey->boxes, shadow);
        return;
    }
    for (size_t i = 0; i < shadow->word_count; i++)
        reach(survey, field_check(world, shadow, shadow->object, i));
}

/* Reading a box keeps its key alive through a trace, so this reads only those with live keys. */
static void open_boxes(struct survey *survey)
{
    struct world *world = survey->world;
    size_t closed = 0;
    for (size_t i = 0; i < survey->boxes.count; i++) {
        struct shadow *box = survey->boxes.items[i];
        uint64_t key = box->words[BOX_KEY];
        if (box->cleared || !id_of(key) || shadow_of(world, key)->reached_round == world->round)
            for (size_t part = 0; part < BOX_PARTS; part++)
                reach(survey, box_read(survey->actor, pair_of_shadow(world, box), part));
        else
            survey->boxes.items[closed++] = box;
    }
    survey->boxes.count = closed;
}

static void survey_graph(struct survey *survey)
{
    struct world *world = survey->world;
    reach_roots(survey);
    while (survey->scanned < survey->reached.count) {
        scan(survey, survey->reached.items[survey->scanned++]);
        if (survey->scanned == survey->reached.count)
            open_boxes(survey);
    }
    for (size_t i = 0; i < survey->reached.count; i++) {
        const struct shadow *shadow = survey->reached.items[i];
        if (shadow->dead_round > world->revival_round)
            mirror_fail(world, "object %u is reachable, but was finalized or cleared from a box",
                        shadow->id);
    }
}

/* ---- What a collection leaves ---- */

struct sighting {
    struct object *object;
    lxr_type type;
    size_t bytes;
};

struct walk {
    struct sighting *sightings;
    size_t count;
    size_t capacity;
};

static void record_sighting(void *object, lxr_type type, size_t bytes, void *data)
{
    struct walk *walk = data;
    if (walk->count == walk->capacity) {
        walk->capacity = 2 * walk->capacity + 256;
        walk->sightings =
            resize_or_abort(walk->sightings, walk->capacity * sizeof(struct sighting));
    }
    walk->sightings[walk->count++] = (struct sighting){object, type, bytes};
}

static bool drain_finalizers(struct actor *actor)
{
    bool any = false;
    while (finalizer_take(actor))
        any = true;
    return any;
}

/* The queue keeps its objects alive, so this collects until it stays empty. */
static void walk_heap(struct actor *actor, struct walk *walk)
{
    do {
        walk->count = 0;
        lxr_heap_walk(actor->m, record_sighting, walk);
    } while (drain_finalizers(actor));
}

static bool is_reached(const struct world *world, const struct sighting *seen)
{
    uint32_t id = seen->object->header.user;
    const struct shadow *shadow = id < world->id_capacity ? world->shadows[id] : NULL;
    if (!shadow || shadow->reached_round != world->round || shadow->object != seen->object)
        return false;
    if (seen->type != world->types[shadow->shape] || seen->bytes != shadow_bytes(shadow))
        mirror_fail(world, "the walk gives object %u the type %u and %zu bytes, not %u and %zu", id,
                    seen->type, seen->bytes, world->types[shadow->shape], shadow_bytes(shadow));
    return true;
}

static void check_walk(const struct survey *survey, const struct walk *walk, bool exact)
{
    const struct world *world = survey->world;
    size_t reached = 0;
    size_t untyped = 0;
    for (size_t i = 0; i < walk->count; i++) {
        const struct sighting *seen = &walk->sightings[i];
        if (seen->type == LXR_NO_TYPE)
            untyped++;
        else if (is_reached(world, seen))
            reached++;
        else if (exact)
            mirror_fail(world, "unreachable object %u at %p, of %zu bytes, survived a collection",
                        seen->object->header.user, (void *)seen->object, seen->bytes);
    }
    if (reached != survey->reached.count)
        mirror_fail(world, "the walk shows %zu of %zu reachable objects", reached,
                    survey->reached.count);
    if (exact ? untyped != survey->box_count : untyped < survey->box_count)
        mirror_fail(world, "the walk shows %zu weak references and ephemerons, not %zu", untyped,
                    survey->box_count);
}

static void check_nothing_lingers(const struct survey *survey)
{
    struct world *world = survey->world;
    for (size_t i = 0; i < survey->boxes.count; i++) {
        const struct shadow *box = survey->boxes.items[i];
        if (box_read(survey->actor, pair_of_shadow(world, box), BOX_KEY).word != 0)
            mirror_fail(world, "box %u did not clear, though its key is unreachable", box->id);
    }
    for (size_t id = 0; id < world->id_capacity; id++) {
        const struct shadow *shadow = world->shadows[id];
        if (shadow && shadow->finalizers && shadow->reached_round != world->round)
            mirror_fail(world, "unreachable object %zu was not finalized", id);
    }
    if (__atomic_load_n(&world->hooked_count, __ATOMIC_RELAXED) != survey->hooked_count)
        mirror_fail(world, "a collection has left destroy hooks to run");
    world->result->exact_walks++;
}

/* ---- Cutting back ---- */

static void cut_edges_to_doomed(struct survey *survey, const struct shadow *shadow)
{
    struct world *world = survey->world;
    for (size_t i = 0; i < shadow->word_count; i++) {
        uint64_t value = shadow->words[i];
        if (id_of(value) && is_reference(shadow->shape, i) && shadow_of(world, value)->doomed)
            field_store(survey->actor, pair_of_shadow(world, shadow), i, (struct pair){0, 0});
    }
}

/* Keeps the `budget_bytes` that lie nearest to the roots. */
static void prune(struct survey *survey, uint64_t budget_bytes)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < survey->reached.count; i++) {
        struct shadow *shadow = survey->reached.items[i];
        bytes += shadow_bytes(shadow);
        shadow->doomed = bytes > budget_bytes;
    }
    for (size_t i = 0; i < survey->reached.count && bytes > budget_bytes; i++)
        if (!is_box(survey->reached.items[i]))
            cut_edges_to_doomed(survey, survey->reached.items[i]);
}

/* ---- What may yet come back, through a box or the finalizer queue ---- */

static void keep(struct world *world, struct list *kept, uint64_t value)
{
    if (!id_of(value))
        return;
    struct shadow *shadow = shadow_of(world, value);
    if (shadow->kept_round != world->round) {
        shadow->kept_round = world->round;
        list_push(kept, shadow);
    }
}

static uint64_t keep_shadows(struct world *world)
{
    struct list kept = {0};
    for (size_t id = 0; id < world->id_capacity; id++) {
        const struct shadow *shadow = world->shadows[id];
        if (shadow && (shadow->finalizers || shadow->reached_round == world->round))
            keep(world, &kept, (uint64_t)id << 32);
    }
    uint64_t bytes = 0;
    for (size_t next = 0; next < kept.count; next++) {
        const struct shadow *shadow = kept.items[next];
        bytes += shadow_bytes(shadow);
        for (size_t i = 0; is_box(shadow) && !shadow->cleared && i < BOX_PARTS; i++)
            keep(world, &kept, shadow->words[i]);
        for (size_t i = 0; !is_box(shadow) && shadow->shape != RAW && i < shadow->word_count; i++)
            if (is_reference(shadow->shape, i))
                keep(world, &kept, shadow->words[i]);
    }
    free(kept.items);
    return bytes;
}

/* Returns the bytes of all objects that the program could still get hold of. */
uint64_t checkpoint(struct actor *actor, bool collect)
{
    struct world *world = actor->world;
    bool exact = !world->plan->conservative && !world->plan->keeps_garbage;
    struct survey survey = {.actor = actor, .world = world};
    struct walk walk = {0};

    board_settle(world);
    drain_finalizers(actor);
    if (collect)
        walk_heap(actor, &walk);
    survey_graph(&survey);
    if (collect)
        check_walk(&survey, &walk, exact);
    if (collect && exact)
        check_nothing_lingers(&survey);
    prune(&survey, world->plan->live_bytes / (one_in(actor, 8) ? 4 : 1));
    uint64_t kept_bytes = keep_shadows(world);
    shadows_recycle(world);

    free(walk.sightings);
    free(survey.reached.items);
    free(survey.boxes.items);
    return kept_bytes;
}
