/* Translates between the mirror's values and the words in the heap, under each style of tags. */
#include "mirror/world.h"

#include <inttypes.h>

#define NAN_BITS 0xFFFC000000000000U
#define DECOY_SPAN_BYTES (1U << 20)

const char *const mirror_tag_names[MIRROR_TAG_STYLES] = {"none", "low", "nan", "offsets"};

static const struct style {
    uint64_t tag_mask;
    uint64_t tag_bits;
    uint64_t address_mask;
    uint64_t spare_unit; /* the lower of two bits that are neither tag nor address, or 0 */
} styles[MIRROR_TAG_STYLES] = {
    [MIRROR_NO_TAGS] = {0, 0, UINT64_MAX, 0},
    [MIRROR_LOW_TAGS] = {1, 1, ~7ULL, 2},
    [MIRROR_NAN_TAGS] = {NAN_BITS, NAN_BITS, (1ULL << 48) - 1, 1ULL << 48},
    [MIRROR_OFFSET_TAGS] = {1, 1, ~7ULL, 2},
};

/* In that last style, the spare bits say how many words into its object a reference points. */
static const lxr_tag offset_tags[] = {{7, 1, 0}, {7, 3, 8}, {7, 5, 16}, {7, 7, 24}};

static uint64_t offset_of(const struct world *world, uint64_t spare)
{
    return world->plan->tags == MIRROR_OFFSET_TAGS ? spare % 4 * 8 : 0;
}

static const struct style *style_of(const struct world *world)
{
    return &styles[world->plan->tags];
}

void tags_declare(enum mirror_tags tags, lxr_options *options)
{
    if (tags == MIRROR_NO_TAGS)
        return;
    options->address_mask = styles[tags].address_mask;
    if (tags == MIRROR_OFFSET_TAGS) {
        options->tags = offset_tags;
        options->tag_count = 4;
        return;
    }
    options->tag_mask = styles[tags].tag_mask;
    options->tag_bits = styles[tags].tag_bits;
}

/* A word that fails just one test for a reference: the tag, the alignment or the heap's bounds. */
static uint64_t immediate_word(const struct world *world, uint32_t detail)
{
    static const uint64_t outside[4];
    const struct style *style = style_of(world);
    if (detail == 0)
        return 0;
    if (detail % 4 == 0)
        return (uintptr_t)&outside[detail / 4 % 4] | style->tag_bits;
    uint64_t inside = world->landmark + (detail & (DECOY_SPAN_BYTES - 8));
    return style->tag_mask ? inside : inside + detail % 4;
}

uint64_t word_of(const struct world *world, const void *address, uint64_t value)
{
    const struct style *style = style_of(world);
    return ((uintptr_t)address + offset_of(world, value)) | style->tag_bits |
           (uint32_t)value * style->spare_unit;
}

struct object *object_of(const struct world *world, uint64_t word)
{
    return (struct object *)((word & style_of(world)->address_mask) - offset_of(world, word / 2));
}

struct pair pair_of_object(struct actor *actor, struct object *object)
{
    uint64_t spare = draw(actor, 4);
    uint64_t value = (uint64_t)object->header.user << 32;
    value |= style_of(actor->world)->spare_unit ? spare : 0;
    return (struct pair){word_of(actor->world, object, value), value};
}

/* For a word that is NULL or a reference, where the mirror cannot know which object to expect. */
struct pair pair_of_word(const struct world *world, uint64_t word)
{
    if (word == 0)
        return (struct pair){0, 0};
    uint64_t unit = style_of(world)->spare_unit;
    uint64_t value = (uint64_t)object_of(world, word)->header.user << 32;
    struct pair pair = {word, value | (unit ? word / unit % 4 : 0)};
    shadow_of(world, pair.value);
    pair_check(world, pair, "a word that the collector or another thread chose", 0);
    return pair;
}

struct pair immediate_pair(struct actor *actor)
{
    uint32_t detail = one_in(actor, 2) ? 0 : (uint32_t)draw(actor, UINT32_MAX);
    return (struct pair){immediate_word(actor->world, detail), detail};
}

void pair_check(const struct world *world, struct pair pair, const char *place, uint32_t holder)
{
    uint32_t id = id_of(pair.value);
    const struct object *object = object_of(world, pair.word);
    uint64_t expected =
        id ? word_of(world, object, pair.value) : immediate_word(world, (uint32_t)pair.value);
    if (pair.word != expected || (id && !object))
        mirror_fail(world, "%s (object %u) holds %#" PRIx64 " for the value %#" PRIx64, place,
                    holder, pair.word, pair.value);
    if (id && object->header.user != id)
        mirror_fail(world, "%s (object %u) should name object %u, but %p has the header %08x %u",
                    place, holder, id, (const void *)object, object->header.gc,
                    object->header.user);
}
