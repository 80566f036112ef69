/* The callbacks of the shapes that have any, and the memory that objects own. */
#include "mirror/world.h"

#include <stdlib.h>
#include <string.h>

/* An object with a destroy hook has the address of this in one of its words. */
struct owned {
    struct world *world;
    uint32_t id;
    size_t word_count;
    uint64_t words[];
};
enum { OWNED_WORD = 1 };

static struct owned nothing_owned;

static struct owned *owned_by(const struct object *object)
{
    return (struct owned *)object->words[OWNED_WORD];
}

static size_t owned_bytes(size_t word_count)
{
    return sizeof(struct owned) + word_count * sizeof(uint64_t);
}

/* Whatever uses it later finds words that the mirror does not expect. */
static void owned_free(struct owned *owned)
{
    explicit_bzero(owned, owned_bytes(owned->word_count));
    free(owned);
}

bool has_hook(enum shape shape)
{
    return shape == TABLE || shape == ANCHOR;
}

void owner_adopt(struct world *world, struct object *object, enum shape shape, size_t word_count)
{
    word_count = shape == TABLE ? word_count : 0;
    struct owned *owned = resize_or_abort(NULL, owned_bytes(word_count));
    *owned = (struct owned){world, object->header.user, word_count};
    memset(owned->words, 0, word_count * sizeof(uint64_t));
    object->words[OWNED_WORD] = (uintptr_t)owned;
    __atomic_fetch_add(&world->hooked_count, 1, __ATOMIC_RELAXED);
}

/* For garbage that has a hook but no shadow. */
void owner_disown(struct object *object)
{
    object->words[OWNED_WORD] = (uintptr_t)&nothing_owned;
}

void owner_destroy(void *pointer)
{
    struct object *object = pointer;
    struct owned *owned = owned_by(object);
    if (owned == &nothing_owned)
        return;
    if (!owned || owned->id != object->header.user) {
        fprintf(stderr,
                "mirror: object %u at %p was destroyed twice, was not intact, or was never "
                "returned by lxr_alloc\n",
                object->header.user, pointer);
        abort();
    }
    __atomic_fetch_sub(&owned->world->hooked_count, 1, __ATOMIC_RELAXED);
    owned_free(owned);
    object->words[OWNED_WORD] = 0;
}

void table_reallocate(struct object *object)
{
    struct owned *old = owned_by(object);
    struct owned *owned = resize_or_abort(NULL, owned_bytes(old->word_count));
    memcpy(owned, old, owned_bytes(old->word_count));
    object->words[OWNED_WORD] = (uintptr_t)owned;
    owned_free(old);
}

static size_t word_count_of(const struct object *object)
{
    return (lxr_object_bytes(object) - sizeof *object) / sizeof(uint64_t);
}

uint64_t *word_at(enum shape shape, const struct object *object, size_t index)
{
    if (shape == ROTOR && index >= ROTOR_FIRST)
        index = ROTOR_FIRST + (index + object->words[ROTOR_TURNS] - ROTOR_FIRST) %
                                  (word_count_of(object) - ROTOR_FIRST);
    return (shape == TABLE ? owned_by(object)->words : (uint64_t *)object->words) + index;
}

/* Half of the tables visit through a temporary. */
void table_trace(void *object, lxr_visitor *visitor)
{
    struct owned *owned = owned_by(object);
    if (!owned)
        return;
    if (owned->id % 2) {
        lxr_visit(visitor, owned->words, owned->word_count);
        return;
    }
    for (size_t i = 0; i < owned->word_count; i++) {
        uint64_t word = owned->words[i];
        lxr_visit(visitor, &word, 1);
        if (word != owned->words[i])
            owned->words[i] = word;
    }
}

/* The first word is in the layout, so that the two ways meet in one object. */
void found_trace(void *pointer, lxr_visitor *visitor)
{
    struct object *object = pointer;
    lxr_visit(visitor, &object->words[1], word_count_of(object) - 1);
}

void box_trace(void *pointer, lxr_visitor *visitor)
{
    struct object *object = pointer;
    lxr_visit_weak(visitor, &object->words[BOX_KEY], &object->words[BOX_VALUE]);
}

void rotor_trace(void *pointer, lxr_visitor *visitor)
{
    struct object *object = pointer;
    lxr_visit_weak(visitor, &object->words[ROTOR_KEY], NULL);
    lxr_visit(visitor, &object->words[ROTOR_FIRST], ROTOR_FIELDS - ROTOR_FIRST);
}

void rotor_turn(void *pointer)
{
    struct object *object = pointer;
    uint64_t *ring = &object->words[ROTOR_FIRST];
    size_t count = word_count_of(object) - ROTOR_FIRST;
    uint64_t last = ring[count - 1];
    memmove(ring + 1, ring, (count - 1) * sizeof *ring);
    ring[0] = last;
    object->words[ROTOR_TURNS]++;
}
