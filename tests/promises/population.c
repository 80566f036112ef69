/* Runs one thread's share of every part: fills its slots, replaces their units, and drops them. */
#include "promises.h"

/* A stamp names the unit's slot in its upper 24 bits, and tells it from the slot's other units in
 * the rest. */
static uint32_t slot_stamp(const struct use *use, size_t slot)
{
    return (uint32_t)mix(slot + use->part->variant) << 8;
}

ref unit_in(const struct use *use, size_t slot)
{
    return use->roots ? use->roots[slot] : at(use->table)->slots[slot];
}

static void put_unit(struct use *use, size_t slot, ref unit)
{
    if (use->roots)
        use->roots[slot] = unit;
    else
        set_slot(use->thread, use->table, slot, unit);
}

/* Checks the unit that is about to be dropped from `slot`, and returns its bytes. A safepoint. */
static size_t release_slot(struct use *use, size_t slot)
{
    use->slot = slot;
    ref unit = unit_in(use, slot);
    if (!unit)
        return 0;
    INTACT((at(unit)->header.user & ~0xFFU) == slot_stamp(use, slot));
    const struct ingredient *ingredient = use->part->ingredient;
    return ingredient->release ? ingredient->release(use, unit) : check_blob(unit);
}

static size_t choose_slot(struct use *use)
{
    uint64_t *random = &use->thread->random;
    if (use->steps < use->slots || use->part->lifetime == OLDEST_DIES)
        return use->steps % use->slots;
    if (use->part->lifetime == FEW_DIE && random_below(random, 64) != 0)
        return random_below(random, use->slots / 256 + 1);
    return random_below(random, use->slots);
}

static void replace_unit(struct use *use)
{
    size_t slot = use->slot = choose_slot(use);
    uint32_t generation = (uint32_t)random_below(&use->thread->random, 256);
    ref unit = use->part->ingredient->make(use, slot_stamp(use, slot) | generation);
    lxr_root_push(use->thread->m, &unit);
    size_t bytes = release_slot(use, slot);
    lxr_root_pop(use->thread->m, 1);
    put_unit(use, slot, unit);
    gauge_subtract(&ledger.live, bytes);
}

static void take_step(struct use *use)
{
    const struct ingredient *ingredient = use->part->ingredient;
    if (ingredient->make)
        replace_unit(use);
    if (ingredient->step)
        ingredient->step(use);
    use->steps++;
    make_garbage(use->thread, use->part->gap_bytes);
}

/* The most objects in one unit that may not move. */
static size_t immovable_objects(const struct part *part)
{
    unsigned flags = part->ingredient->flags;
    if (!program.options.fixed_addresses && !(flags & IMMOVABLE))
        return 0;
    return flags & MANY_OBJECTS ? part->size / LXR_MIN_OBJECT_BYTES + 1 : 1;
}

/* Drops every unit, or all but one in `keep`. The slots are left as they are if `is_table_dying`,
 * so that everything dies by one write. */
static void drop_units(struct use *use, size_t keep, bool is_table_dying)
{
    size_t bytes = 0;
    for (size_t slot = 0; slot < use->slots; slot++) {
        if (keep && slot % keep == keep - 1) {
            if (unit_in(use, slot))
                ledger.stranded_objects += immovable_objects(use->part);
            continue;
        }
        bytes += release_slot(use, slot);
        if (!is_table_dying)
            put_unit(use, slot, NULL);
        add_work(use->thread, sizeof(ref));
        lxr_safepoint(use->thread->m);
    }
    gauge_subtract(&ledger.live, bytes);
    use->steps = 0;
}

/* A part is shared among as many of the running threads as it has slots for. Returns false if the
 * thread with this index has no share. */
static bool start_use(struct use *use, size_t index)
{
    const struct part *part = use->part;
    size_t users = part->budget ? program.busy_threads + 1 : 1;
    if (part->slots && part->slots < users)
        users = part->slots;
    if (index >= users)
        return false;
    use->slots = part->slots / users;
    use->budget = part->budget / users;
    REQUIRE(lxr_roots_add(program.heap, &use->table, 2));
    if (part->ingredient->flags & IN_ROOTS)
        use->roots = own_memory(use->slots * sizeof(ref));
    else if (use->slots)
        use->table = new_object(use->thread, program.types.node, 8 + use->slots * sizeof(ref), 0);
    if (part->ingredient->start)
        part->ingredient->start(use);
    return true;
}

void start_uses(struct thread *thread, size_t index)
{
    thread->random = mix(program.seed + mix(index));
    thread->uses = own_memory((program.part_count + 1) * sizeof(struct use));
    for (size_t i = 0; i < program.part_count; i++) {
        struct use *use = &thread->uses[thread->use_count];
        *use = (struct use){.part = &program.parts[i], .thread = thread};
        thread->use_count += start_use(use, index);
    }
}

/* With phases, a population holds data in every other one, and only makes garbage in between. */
static bool is_resting(const struct use *use)
{
    unsigned phase = use->round * program.phases / ROUNDS;
    return program.phases && use->slots && (phase + (use->part->variant >> 20)) % 2;
}

void run_round(struct thread *thread, unsigned round)
{
    for (struct use *use = thread->uses; use < thread->uses + thread->use_count; use++) {
        use->round = round;
        if (is_resting(use) && use->steps)
            drop_units(use, 0, false);
        while (use->work < use->budget * (round + 1) / ROUNDS) {
            uint64_t before = thread->work;
            if (is_resting(use))
                make_garbage(thread, 4 * KIB);
            else
                take_step(use);
            use->work += thread->work - before;
            run_finalizers(thread);
            yield_if_held(thread);
        }
        if (use->part->ingredient->event && round == use->part->event_round)
            use->part->ingredient->event(use);
    }
}

static void drop_array(ref *root)
{
    if (*root)
        gauge_subtract(&ledger.live, lxr_object_bytes(at(*root)));
    *root = NULL;
}

/* Only plain populations leave a remnant: it takes no `stop`, and no other check counts it. */
static bool leaves_remnant(const struct use *use)
{
    const struct ingredient *ingredient = use->part->ingredient;
    return program.remnant && use->table && !ingredient->stop && !ingredient->count_uncleared &&
           use->part->size <= 4 * KIB;
}

/* Drops the thread's data. The main thread keeps the remnant and the weak references. */
void stop_uses(struct thread *thread)
{
    for (size_t i = thread->use_count; i-- > 0;) {
        struct use *use = &thread->uses[i];
        if (thread->is_main && leaves_remnant(use)) {
            drop_units(use, program.remnant, false);
            continue;
        }
        /* One stale word on a conservative stack could keep a whole table. */
        drop_units(use, 0, use->table && !program.options.conservative_stacks);
        drop_array(&use->table);
        if (use->part->ingredient->stop)
            use->part->ingredient->stop(use);
        if (use->roots)
            disown_memory(use->roots, use->slots * sizeof(ref));
        if (thread->is_main && use->part->ingredient->count_uncleared)
            continue;
        drop_array(&use->extra);
        REQUIRE(lxr_roots_remove(program.heap, &use->table));
    }
}
