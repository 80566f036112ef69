/* The steps that build, rewire and drop the graph. */
#include "mirror/world.h"

#include <string.h>

enum { MAX_LIST_NODES = 3000, MAX_ROWS = 48, MAX_RUN_SLOTS = 400, SELF_REFERENCES = 20 };

static size_t word_count_of(const struct actor *actor, struct pair pair)
{
    return shadow_of(actor->world, pair.value)->word_count;
}

static bool has_fields(const struct actor *actor, struct pair pair)
{
    return id_of(pair.value) && !is_box(shadow_of(actor->world, pair.value));
}

static struct pair any_shelf(struct actor *actor)
{
    return global_get(actor->world, draw(actor, SHELVES));
}

struct pair any_shelved(struct actor *actor)
{
    struct pair shelf = any_shelf(actor);
    return field_load(actor->world, shelf, draw(actor, word_count_of(actor, shelf)));
}

static struct pair any_value(struct actor *actor)
{
    return one_in(actor, 5) ? immediate_pair(actor) : hand_any(actor);
}

/* Mostly within a line; then across lines, past the inline path, and around the large sizes. */
static size_t any_word_count(struct actor *actor, enum shape shape)
{
    size_t bound = 8;
    if (one_in(actor, 10))
        bound = one_in(actor, 8) ? 600 : 80;
    if (one_in(actor, 1500))
        bound = one_in(actor, 4) ? 20000 : 6000;
    size_t most = actor->world->plan->live_bytes / 3 / sizeof(uint64_t);
    return shape_min_words(shape) + draw(actor, bound < most ? bound : most);
}

/* Sets a word of an object that is new since the last safepoint, without the barrier. */
static void initialize(struct actor *actor, struct pair fresh, size_t index, struct pair pair)
{
    struct shadow *shadow = shadow_of(actor->world, fresh.value);
    if (is_reserved(shadow->shape, index))
        return;
    *word_at(shadow->shape, object_of(actor->world, fresh.word), index) = pair.word;
    shadow->words[index] = is_reference(shadow->shape, index) ? pair.value : pair.word;
}

/* Raw words get the addresses of live objects, which a stale remembered slot would update. */
static struct pair create_with_decoys(struct actor *actor, enum shape shape, size_t word_count)
{
    struct pair fresh = object_create(actor, shape, word_count);
    if (!fresh.value || shape == ARRAY)
        return fresh;
    struct pair decoy = any_shelved(actor);
    for (size_t i = 0; i < word_count; i++)
        if (!is_reference(shape, i))
            initialize(actor, fresh, i, decoy);
    return fresh;
}

void step_create(struct actor *actor)
{
    static const enum shape shapes[] = {ARRAY,  ARRAY, ARRAY, RAW,   RAW,   RECORD,
                                        RECORD, MIXED, TABLE, TABLE, FOUND, ROTOR};
    enum shape shape = one_in(actor, 64) ? WIDE
                       : one_in(actor, 200)
                           ? ANCHOR
                           : shapes[draw(actor, actor->world->plan->plain ? 8 : 12)];
    shape = shape == ANCHOR && actor->world->plan->plain ? RECORD : shape;
    size_t word_count = any_word_count(actor, shape);
    struct pair fresh = create_with_decoys(actor, shape, word_count);
    if (!fresh.value)
        return;
    /* It names itself often enough to stick its count, and may yet die soon. */
    if (shape == ARRAY && word_count >= SELF_REFERENCES && one_in(actor, 2))
        for (size_t i = 0; i < SELF_REFERENCES; i++)
            initialize(actor, fresh, i, fresh);
    for (size_t left = draw(actor, 3 + word_count / 16); left > 0; left--) {
        size_t index = draw(actor, word_count);
        initialize(actor, fresh, index, one_in(actor, 16) ? fresh : any_value(actor));
    }
    hand_keep(actor, fresh);
}

void step_link(struct actor *actor)
{
    struct pair holder = hand_any(actor);
    if (!has_fields(actor, holder))
        return;
    size_t index = draw(actor, word_count_of(actor, holder));
    if (one_in(actor, 4)) /* a hand may become the only path, which a trace must not miss */
        hand_keep(actor, field_load(actor->world, holder, index));
    field_store(actor, holder, index, any_value(actor));
}

void step_follow(struct actor *actor)
{
    struct pair at = one_in(actor, 2) ? any_shelved(actor) : hand_any(actor);
    for (size_t hops = draw(actor, 6); hops > 0 && id_of(at.value); hops--) {
        struct pair next = has_fields(actor, at)
                               ? field_load(actor->world, at, draw(actor, word_count_of(actor, at)))
                               : box_read(actor, at, draw(actor, BOX_PARTS));
        if (id_of(next.value))
            at = next;
    }
    hand_keep(actor, at);
}

static void shelve(struct actor *actor, struct pair pair)
{
    struct pair shelf = any_shelf(actor);
    field_store(actor, shelf, draw(actor, word_count_of(actor, shelf)), pair);
}

/* Now and then into enough slots to stick a count of four bits. */
void step_shelve(struct actor *actor)
{
    struct pair pair = hand_any(actor);
    for (size_t left = one_in(actor, 64) ? 20 : 1; left > 0; left--)
        shelve(actor, pair);
}

/* Objects without shadows: they bring on pauses and overwrite whatever was freed. */
void step_garbage(struct actor *actor)
{
    for (size_t left = 1 + draw(actor, 8); left > 0; left--) {
        enum shape shape = one_in(actor, 2) ? ARRAY : RAW;
        size_t word_count = any_word_count(actor, shape);
        struct object *object = allocate_zeroed(actor, shape, word_count);
        if (!object)
            return;
        uint64_t word = hand_any(actor).word;
        for (size_t i = 0; i < word_count; i++)
            object->words[i] = word;
    }
}

/* A list or a ring, grown at either end, so that it has both young-to-old and old-to-young links.
 */
void step_list(struct actor *actor)
{
    enum { HEAD, TAIL };
    bool append = one_in(actor, 2);
    size_t length = 1 + draw(actor, one_in(actor, 8) ? MAX_LIST_NODES : 12);
    struct pair node = object_create(actor, ARRAY, 1);
    if (!node.value)
        return;
    hand_set(actor, HEAD, node);
    hand_set(actor, TAIL, node);
    for (; length > 0 && has_allowance(actor); length--) {
        node = object_create(actor, ARRAY, 1);
        if (!node.value)
            break;
        if (append)
            field_store(actor, hand_get(actor, TAIL), 0, node);
        else
            initialize(actor, node, 0, hand_get(actor, HEAD));
        hand_set(actor, append ? TAIL : HEAD, node);
    }
    if (one_in(actor, 2))
        field_store(actor, hand_get(actor, TAIL), 0, hand_get(actor, HEAD));
    shelve(actor, hand_get(actor, HEAD));
}

/* Rows that only one slot names, so that their counts reach zero when it is overwritten. They
 * refer to other objects, so that their deaths leave remembered slots behind. */
void step_rows(struct actor *actor)
{
    size_t shelf = draw(actor, SHELVES);
    size_t slots = word_count_of(actor, global_get(actor->world, shelf));
    size_t first = draw(actor, slots);
    enum shape shape = !actor->world->plan->plain && one_in(actor, 4) ? TABLE : RECORD;
    for (size_t i = draw(actor, MAX_ROWS); i > 0 && has_allowance(actor); i--) {
        struct pair row = create_with_decoys(actor, shape, 4 + draw(actor, 12));
        if (!row.value)
            return;
        if (one_in(actor, 2))
            initialize(actor, row, 0, one_in(actor, 2) ? hand_any(actor) : any_shelved(actor));
        field_store(actor, global_get(actor->world, shelf), (first + i) % slots, row);
    }
}

/* Drops most of a run of neighbours, which leaves sparse blocks. */
void step_thin(struct actor *actor)
{
    struct pair shelf = any_shelf(actor);
    size_t slots = word_count_of(actor, shelf);
    size_t first = draw(actor, slots);
    for (size_t i = draw(actor, MAX_ROWS); i > 0; i--)
        if (i % 8 != 0)
            field_store(actor, shelf, (first + i) % slots, (struct pair){0, 0});
}

static struct pair any_array(struct actor *actor)
{
    struct pair pair = hand_any(actor);
    bool fits = id_of(pair.value) && shadow_of(actor->world, pair.value)->shape == ARRAY;
    return fits ? pair : any_shelf(actor);
}

static size_t any_run(struct actor *actor, size_t most)
{
    size_t bound = one_in(actor, 16) ? MAX_RUN_SLOTS : 12;
    return draw(actor, 1 + (most < bound ? most : bound));
}

/* The longest runs stick a count of eight bits. */
void step_fill(struct actor *actor)
{
    struct pair array = any_array(actor);
    struct pair pair = any_value(actor);
    struct shadow *shadow = shadow_of(actor->world, array.value);
    struct object *object = object_of(actor->world, array.word);
    size_t first = draw(actor, shadow->word_count);
    size_t count = any_run(actor, shadow->word_count - first);
    shadow_lock(actor->world, shadow);
    lxr_fill(actor->m, object, &object->words[first], (void *)pair.word, count);
    for (size_t i = 0; i < count; i++)
        shadow->words[first + i] = pair.value;
    shadow_unlock(actor->world, shadow);
}

void step_copy(struct actor *actor)
{
    struct world *world = actor->world;
    struct pair target = any_array(actor);
    struct pair source = one_in(actor, 3) ? target : any_array(actor);
    struct shadow *to = shadow_of(world, target.value);
    const struct shadow *from = shadow_of(world, source.value);
    size_t to_index = draw(actor, to->word_count);
    size_t from_index = (to_index + from->word_count - 1 + draw(actor, 4)) % from->word_count;
    size_t to_room = to->word_count - to_index;
    size_t from_room = from->word_count - from_index;
    size_t count = any_run(actor, to_room < from_room ? to_room : from_room);

    const struct shadow *lower = to->id % LOCKS < from->id % LOCKS ? to : from;
    const struct shadow *upper = lower == to ? from : to;
    bool two_locks = to->id % LOCKS != from->id % LOCKS;
    shadow_lock(world, lower);
    if (two_locks)
        shadow_lock(world, upper);
    struct object *object = object_of(world, target.word);
    lxr_copy(actor->m, object, &object->words[to_index],
             &object_of(world, source.word)->words[from_index], count);
    memmove(&to->words[to_index], &from->words[from_index], count * sizeof(uint64_t));
    if (two_locks)
        shadow_unlock(world, upper);
    shadow_unlock(world, lower);
}
