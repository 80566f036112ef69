/* Draws a program from a seed. Each ingredient draws from a stream of its own, which the seed and
 * its name select, so adding or removing one changes nothing about the others. */
#include "promises.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

struct program program;

static const struct ingredient *const tables[] = {shapes, features, weak_features, owners,
                                                  stacks, threads,  events,        plants};

uint64_t mix(uint64_t word)
{
    word = (word ^ (word >> 31)) * UINT64_C(0x9E3779B97F4A7C15);
    word = (word ^ (word >> 29)) * UINT64_C(0xD6E8FEB86659FD93);
    return word ^ (word >> 32);
}

uint64_t random_below(uint64_t *state, uint64_t bound)
{
    return mix(++*state) % bound;
}

/* Each doubling of the range is as likely as any other. */
static size_t random_scale(uint64_t *state, size_t least, size_t most)
{
    unsigned doublings = 1;
    while (least && (least << doublings) < most)
        doublings++;
    size_t low = least << random_below(state, doublings);
    size_t high = 2 * low < most ? 2 * low : most;
    return low + random_below(state, high - low + 1);
}

static uint64_t stream_of(const char *name)
{
    uint64_t state = mix(program.seed + 1);
    for (; *name; name++)
        state = mix(state + (unsigned char)*name);
    return state;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static struct part draw_part(const struct ingredient *ingredient)
{
    uint64_t state = mix(stream_of(ingredient->name));
    struct part part = {.ingredient = ingredient};
    part.size = random_scale(&state, ingredient->least, ingredient->most);
    part.variant = (unsigned)random_below(&state, 1U << 30);
    part.lifetime = (enum lifetime)random_below(&state, 3);
    part.event_round = (unsigned)random_below(&state, ROUNDS);
    if (!ingredient->make && !ingredient->step)
        return part;

    size_t scale = random_below(&state, 30) == 0 ? 5 : 1;
    size_t live_bytes = scale * random_scale(&state, 512 * KIB, 64 * MIB);
    part.budget = scale * random_scale(&state, 256 * MIB, 1024 * MIB);
    part.gap_bytes = random_below(&state, 5) < 2 ? 0 : random_scale(&state, 64, 64 * KIB);
    if (!ingredient->make)
        return part;

    /* There are few enough slots for the budget to fill them twice. */
    part.size &= ~(size_t)7;
    size_t slot_bytes = part.size + sizeof(ref) + ingredient->extra_bytes;
    if (part.budget < 5 * part.size)
        part.budget = 5 * part.size;
    part.slots = smaller(live_bytes / slot_bytes,
                         part.budget / 2 / (slot_bytes + part.gap_bytes + CALL_WORK));
    if (ingredient->max_slots)
        part.slots = smaller(part.slots, random_scale(&state, 1, ingredient->max_slots));
    part.slots += part.slots == 0;
    return part;
}

static bool is_listed(const char *list, const char *name)
{
    size_t length = strlen(name);
    for (const char *found = list; (found = strstr(found, name)); found++)
        if ((found == list || found[-1] == ',') && (!found[length] || found[length] == ','))
            return true;
    return false;
}

static bool is_drawn(const struct ingredient *ingredient)
{
    uint64_t state = stream_of(ingredient->name);
    return random_below(&state, 100) < ingredient->percent;
}

/* `only`, unless it is NULL, names the ingredients in place of the seed. Returns false if one of
 * the names is unknown. */
bool draw_program(const char *only)
{
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++)
        for (const struct ingredient *row = tables[i]; row->name; row++)
            if (only ? is_listed(only, row->name) : is_drawn(row)) {
                REQUIRE(program.part_count < MAX_PARTS);
                program.parts[program.part_count++] = draw_part(row);
            }
    if (!only)
        return true;
    size_t names = *only != '\0';
    for (; *only; only++)
        names += *only == ',';
    return names == program.part_count;
}

void print_program(void)
{
    static const char *const lifetimes[] = {"the oldest dies", "any dies", "few die"};
    for (size_t i = 0; i < program.part_count; i++) {
        const struct part *part = &program.parts[i];
        printf("%s: size %zu, variant %u", part->ingredient->name, part->size, part->variant);
        if (part->slots)
            printf(", %zu slots, %s", part->slots, lifetimes[part->lifetime]);
        if (part->budget)
            printf(", gaps of %zu bytes, %" PRIu64 " MiB of work", part->gap_bytes,
                   part->budget / MIB);
        if (part->ingredient->event)
            printf(", in round %u", part->event_round);
        putchar('\n');
    }
}
