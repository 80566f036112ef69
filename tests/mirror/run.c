/* Runs a plan: the heap, the threads, their rounds, and the choice of each step. */
#include "mirror/world.h"
#include "support/meet.h"
#include "support/random.h"
#include "support/resident.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

enum { MAX_ROUND_STEPS = 20000 };

/* The first is a large object in the default configuration. The shorter a shelf, the sooner its
 * objects are replaced. */
static const size_t global_slots[GLOBALS] = {4200, 1100, 200, 24, RACK_SLOTS, BOARD_SLOTS};

static const struct {
    void (*take)(struct actor *actor);
    unsigned weights[MOODS]; /* by enum mood */
} steps[] = {
    {step_create, {200, 200, 60, 100}}, {step_link, {240, 80, 100, 100}},
    {step_follow, {200, 60, 100, 100}}, {step_shelve, {80, 60, 10, 40}},
    {step_garbage, {80, 40, 200, 200}}, {step_race, {80, 20, 40, 60}},
    {step_rows, {2, 20, 1, 10}},        {step_thin, {1, 0, 12, 4}},
    {step_list, {2, 2, 0, 1}},          {step_fill, {4, 1, 1, 2}},
    {step_copy, {8, 2, 1, 2}},          {step_pin, {4, 1, 2, 2}},
    {step_hash, {20, 10, 10, 10}},      {step_box, {20, 5, 5, 10}},
    {step_peek, {20, 5, 20, 10}},       {step_finalize, {12, 4, 8, 8}},
    {step_wait, {6, 3, 6, 6}},          {step_reattach, {1, 0, 1, 1}},
    {step_external, {1, 0, 0, 0}},      {step_process, {1, 1, 1, 1}},
    {step_rebox, {20, 5, 10, 10}},      {step_look_up, {4, 2, 2, 2}},
    {step_idle, {1, 1, 1, 1}},
};

void mirror_print_command(const struct mirror_plan *plan, FILE *out)
{
    fprintf(out, "%s --seed %" PRIu64 " --threads %u --steps %" PRIu64 " --live %" PRIu64,
            MIRROR_COMMAND, plan->seed, plan->threads, plan->steps, plan->live_bytes);
    if (plan->seconds)
        fprintf(out, " --seconds %" PRIu64, plan->seconds);
    if (plan->config)
        fprintf(out, " --config '%s'", plan->config);
    if (plan->set)
        fprintf(out, " --set '%s'", plan->set);
    fprintf(out, " --tags %s%s%s%s%s%s%s%s\n", mirror_tag_names[plan->tags],
            plan->plain ? " --plain" : "", plan->fixed ? " --fixed" : "",
            plan->conservative ? " --conservative" : "", plan->stalls ? " --stalls" : "",
            plan->upheavals ? " --upheavals" : "", plan->keeps_garbage ? " --keeps-garbage" : "",
            plan->forget_roots ? " --forget-roots" : "");
    fflush(out);
}

void mirror_fail(const struct world *world, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    flockfile(stderr);
    fputs("mirror: ", stderr);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\nmirror: in round %" PRIu64 " of ", world->round);
    mirror_print_command(world->plan, stderr);
    abort();
}

void *resize_or_abort(void *memory, size_t bytes)
{
    memory = realloc(memory, bytes);
    if (!memory) {
        perror("mirror");
        abort();
    }
    return memory;
}

uint64_t draw(struct actor *actor, uint64_t bound)
{
    return random_below(&actor->random, bound);
}

static void play_round(struct actor *actor)
{
    const struct world *world = actor->world;
    unsigned total = 0;
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++)
        total += steps[i].weights[world->mood];
    actor->spent_bytes = 0;
    for (size_t left = MAX_ROUND_STEPS / world->plan->threads; left && has_allowance(actor);
         left--) {
        size_t i = 0;
        for (uint64_t lot = draw(actor, total); lot >= steps[i].weights[world->mood]; i++)
            lot -= steps[i].weights[world->mood];
        steps[i].take(actor);
        actor->steps++;
        if (one_in(actor, 10ULL * MAX_ROUND_STEPS))
            lxr_collect(actor->m);
    }
}

/* Puts a new array in a global root, unless the heap is full. */
static void renew_global(struct actor *actor, size_t index)
{
    struct pair fresh = object_create(actor, ARRAY, global_slots[index]);
    if (!fresh.value)
        return;
    actor->world->globals[index] = fresh.word;
    actor->world->global_values[index] = fresh.value;
}

static void plan_round(struct actor *actor)
{
    struct world *world = actor->world;
    world->round++;
    world->mood = (enum mood)draw(actor, MOODS);
    world->finalizing = one_in(actor, 2);
    if (one_in(actor, 4))
        world->revival_round = world->round;
    if (one_in(actor, 4))
        renew_global(actor, draw(actor, GLOBALS));
}

static void set_stage(struct actor *actor)
{
    struct world *world = actor->world;
    shapes_define(world);
    shadows_recycle(world);
    /* Among so many roots, the core holds the objects of those that stand still. */
    static void *empty_roots[1 << 14];
    if (world->plan->seed % 4 == 2 &&
        !lxr_roots_add(world->heap, empty_roots, sizeof empty_roots / sizeof *empty_roots))
        mirror_fail(world, "cannot add the empty roots");
    for (size_t i = 0; i < GLOBALS; i++) {
        renew_global(actor, i);
        if (!world->globals[i])
            mirror_fail(world, "an empty heap has no room for %zu slots", global_slots[i]);
    }
    world->landmark = (uintptr_t)object_of(world, world->globals[BOARD]);
}

/* From 0 to 1. */
static double progress(const struct mirror_plan *plan, const struct mirror_result *result)
{
    return plan->seconds ? (double)result->stats.now_ns / 1e9 / (double)plan->seconds
                         : (double)result->steps / (double)plan->steps;
}

static void take_stock(struct world *world)
{
    const struct mirror_plan *plan = world->plan;
    struct mirror_result *result = world->result;
    uint64_t *peak_bytes =
        progress(plan, result) < 0.5 ? &result->early_resident_bytes : &result->late_resident_bytes;
    uint64_t bytes = resident_bytes();
    *peak_bytes = bytes > *peak_bytes ? bytes : *peak_bytes;
    result->rounds = world->round;
    result->steps = 0;
    for (size_t i = 0; i < plan->threads; i++)
        result->steps += world->actors[i].steps;
    lxr_stats_read(world->heap, &result->stats);
    world->done =
        progress(plan, result) >= 1 || (plan->enough && plan->enough(result, plan->enough_data));
}

static void end_round(struct actor *actor)
{
    struct world *world = actor->world;
    take_stock(world);
    /* Finalizers and boxes can hold on to what was cut off, until the heap fills. */
    bool swollen = !world->plan->keeps_garbage && world->kept_bytes > 3 * world->plan->live_bytes;
    world->kept_bytes = checkpoint(actor, world->done || swollen || one_in(actor, 8));
}

static void *act(void *data)
{
    struct actor *actor = data;
    struct world *world = actor->world;
    bool leads = actor == &world->actors[0];
    uint64_t hands[HANDS] = {0};
    actor->hands = hands;
    actor_attach(actor);
    if (leads)
        set_stage(actor);
    for (;;) {
        if (leads && !world->done)
            plan_round(actor);
        meet_at(actor->m, &world->barrier);
        if (world->done)
            break;
        play_round(actor);
        meet_at(actor->m, &world->barrier);
        if (leads)
            end_round(actor);
    }
    actor_detach(actor);
    actor->hands = NULL;
    return NULL;
}

static void run_actors(struct world *world)
{
    pthread_t threads[MIRROR_MAX_THREADS];
    unsigned count = world->plan->threads;
    uint64_t seeds = world->plan->seed;
    for (size_t i = 0; i < count; i++) {
        world->actors[i] = (struct actor){.world = world, .random = random_next(&seeds)};
        if (pthread_create(&threads[i], NULL, act, &world->actors[i]) != 0)
            mirror_fail(world, "cannot start a thread");
    }
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

bool mirror_run(const struct mirror_plan *plan, struct mirror_result *result, lxr_error *error)
{
    lxr_options options = {.config = plan->config,
                           .set = plan->set,
                           .conservative_stacks = plan->conservative,
                           .fixed_addresses = plan->fixed,
                           .destroy_on_mutators = plan->seed % 3 == 1};
    tags_declare(plan->tags, &options);
    lxr_heap *heap = lxr_heap_create(&options, error);
    if (!heap)
        return false;

    struct world *world = &(struct world){.plan = plan, .result = result, .heap = heap};
    if (!lxr_roots_add(heap, world->globals, GLOBALS))
        mirror_fail(world, "cannot add the global roots");
    *result = (struct mirror_result){0};
    for (size_t i = 0; i < LOCKS; i++)
        pthread_mutex_init(&world->locks[i], NULL);
    pthread_barrier_init(&world->barrier, NULL, plan->threads);

    run_actors(world);

    lxr_stats_read(heap, &result->stats);
    lxr_heap_destroy(heap);
    if (world->hooked_count)
        mirror_fail(world, "%" PRIu64 " destroy hooks never ran", world->hooked_count);
    pthread_barrier_destroy(&world->barrier);
    for (size_t i = 0; i < LOCKS; i++)
        pthread_mutex_destroy(&world->locks[i]);
    shadows_free(world);
    return true;
}
