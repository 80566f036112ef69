#include "stalls/shapes.h"

#include "run/results.h"

#include <lxr/runtime.h>
#include <stdlib.h>
#include <string.h>

#define RING_LENGTH 100000
#define RING_STEPS 6000000
#define COPY_STEP 256
#define STACK_BYTES ((size_t)1024)

struct item {
    lxr_header header;
    struct item *next;
    uint64_t value;
};

struct list {
    lxr_header header;
    void *items[];
};

static lxr_type item_type, list_type;
static struct {
    struct list *list;
    struct list *other;
    struct item *item;
} held;
static void *outside; /* from malloc; the heap reads it until the program ends */

static void *make(struct program *program, lxr_type type, size_t bytes)
{
    void *object = lxr_alloc(program->m, type, bytes);
    if (!object)
        out_of_memory(bytes);
    gaps_tick(&program->gaps);
    return object;
}

static struct item *item_new(struct program *program)
{
    return make(program, item_type, sizeof(struct item));
}

static struct list *list_new(struct program *program, size_t length)
{
    return make(program, list_type, sizeof(struct list) + length * sizeof(void *));
}

static void require(struct program *program, bool succeeded)
{
    if (!succeeded)
        out_of_system_memory();
    gaps_tick(&program->gaps);
}

static void at_peak(struct program *program)
{
    if (!program->options->live)
        return;
    lxr_stats stats;
    lxr_collect(program->m);
    lxr_stats_read(program->heap, &stats);
    if (stats.mature_bytes > program->live_bytes)
        program->live_bytes = stats.mature_bytes;
}

/* Appends to a list, which grows by half whenever it is full. */
static void append(struct program *program, size_t count)
{
    size_t capacity = 0;
    for (size_t length = 0; length < count; length++) {
        if (length == capacity) {
            capacity += capacity / 2 + 1;
            held.other = list_new(program, capacity);
            for (size_t i = 0; i < length; i += COPY_STEP) {
                lxr_copy(program->m, held.other, held.other->items + i, held.list->items + i,
                         length - i < COPY_STEP ? length - i : COPY_STEP);
                gaps_tick(&program->gaps);
            }
            at_peak(program);
            held.list = held.other;
        }
        LXR_STORE(program->m, held.list, items[length], item_new(program));
    }
}

/* Moves a list's items to new ones, in the scattered order of a hash table. */
static void scatter(struct program *program, size_t count)
{
    append(program, count);
    for (int round = 0; round < 3; round++) {
        held.other = list_new(program, count);
        for (size_t i = 0; i < count; i++) {
            held.other->items[i] = held.list->items[i * 1000003 % count];
            gaps_tick(&program->gaps);
        }
        at_peak(program);
        held.list = held.other;
    }
}

/* All the targets die. */
static void weak(struct program *program, size_t count)
{
    append(program, count);
    held.other = list_new(program, count);
    for (size_t i = 0; i < count; i++) {
        lxr_weak *reference = lxr_weak_new(program->m, held.list->items[i]);
        require(program, reference);
        LXR_STORE(program->m, held.other, items[i], reference);
    }
    at_peak(program);
    held.list = NULL;
}

static void link_items(struct program *program, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct item *item = item_new(program);
        item->next = held.item;
        held.item = item;
    }
    at_peak(program);
}

/* The head of a long chain dies with a finalizer. */
static void finalizer(struct program *program, size_t count)
{
    link_items(program, count);
    require(program, lxr_finalizer_add(program->m, held.item));
    held.item = NULL;
}

/* A long chain is the value of an ephemeron. */
static void ephemeron(struct program *program, size_t count)
{
    link_items(program, count);
    held.list = list_new(program, 1);
    lxr_ephemeron *entry = lxr_ephemeron_new(program->m, held.list, held.item);
    require(program, entry);
    LXR_STORE(program->m, held.list, items[0], entry);
    held.item = NULL;
}

static void pins(struct program *program, size_t count)
{
    for (size_t i = 0; i < count; i++)
        require(program, lxr_pin(program->m, item_new(program)));
}

static void handles(struct program *program, size_t count)
{
    void **slots = outside = resize(NULL, count * sizeof *slots);
    for (size_t i = 0; i < count; i++) {
        slots[i] = item_new(program);
        require(program, lxr_roots_add(program->heap, &slots[i], 1));
    }
}

/* Small stacks of fibers that have yet to run, each with one argument. */
static void fibers(struct program *program, size_t count)
{
    char *stacks = outside = resize(NULL, count * STACK_BYTES);
    for (char *stack = stacks; stack < stacks + count * STACK_BYTES; stack += STACK_BYTES) {
        memset(stack, 0, STACK_BYTES);
        require(program, lxr_stack_add(program->heap, stack, STACK_BYTES));
        *(void **)stack = item_new(program);
    }
}

const struct shape shapes[] = {
    {"append", append, 8000000, false},
    {"scatter", scatter, 4000000, false},
    {"weak", weak, 2000000, false},
    {"finalizer", finalizer, 4000000, false},
    {"ephemeron", ephemeron, 4000000, false},
    {"pins", pins, 1000000, false},
    {"handles", handles, 200000, false},
    {"fibers", fibers, 10000, true},
    {0},
};

/* Each item refers to itself, and dies old. */
static uint64_t turn_ring(struct program *program)
{
    size_t length = scaled(RING_LENGTH, program->options->scale);
    uint64_t steps = scaled(RING_STEPS, program->options->work) + length;
    uint64_t checksum = 0;
    struct list *ring = list_new(program, length);
    lxr_root_push(program->m, &ring);
    for (uint64_t step = 0; step < steps; step++) {
        const struct item *old = ring->items[step % length];
        checksum += old ? old->next->value : 0;
        item_new(program);
        struct item *item = item_new(program);
        item->next = item;
        item->value = step;
        LXR_STORE(program->m, ring, items[step % length], item);
    }
    at_peak(program);
    lxr_root_pop(program->m, 1);
    return checksum;
}

uint64_t shape_run(const struct shape *shape, struct program *program)
{
    size_t next = offsetof(struct item, next);
    item_type = lxr_type_define(program->heap,
                                &(lxr_layout){.name = "item", .refs = &next, .ref_count = 1});
    list_type = lxr_type_define(
        program->heap, &(lxr_layout){.name = "list", .refs_from = offsetof(struct list, items)});
    require(program, lxr_roots_add(program->heap, &held, sizeof held / sizeof(void *)));
    shape->build(program, scaled(shape->count, program->options->scale));
    return turn_ring(program);
}
