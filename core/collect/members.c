#include "collect/collector.h"

#include <inttypes.h>
#include <string.h>

static bool attach(struct collector *collector, const struct config *config,
                   const struct instance *instance, lxr_error *error)
{
    struct members *members = &collector->members;
    const lxr_plugin *plugin = &instance->plugin;
    const struct component *vtable = plugin->vtable;
    if (members->count == MAX_MEMBERS)
        return fail(error, "%s: more than %d plugins with phases", instance->place,
                    MAX_MEMBERS - 1);
    if (vtable->size != sizeof *vtable || !vtable->attach)
        return fail(error, "%s: \"%s\" has an incomplete vtable; set .size and .attach",
                    instance->place, plugin->name);
    members->all[members->count++] = (struct member){vtable, instance->state, plugin->name};
    interfaces_admit(collector->heap, plugin);
    lxr_error reason = {.message = "it gave no reason"};
    return vtable->attach(instance->state, collector->heap, &reason) ||
           fail(error, "%s: %.400s", config_refusal_place(config, instance, reason.message),
                reason.message);
}

/* A member's phases end with one that has no name.
 * NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
#define FOR_EACH_PHASE(each, member)                                                               \
    for (const struct phase *each = (member)->vtable->phases; (each) && (each)->name; (each)++)
/* NOLINTEND(bugprone-macro-parentheses) */

static bool is_planned(const struct plan *plan, const char *name)
{
    for (unsigned i = 0; i < plan->phase_count; i++)
        if (strcmp(plan->phases[i].name, name) == 0)
            return true;
    return false;
}

static void add_tasks(struct members *members, const struct member *member, const char *name,
                      size_t *count)
{
    FOR_EACH_PHASE (phase, member) {
        if (strcmp(phase->name, name) != 0)
            continue;
        ASSERT(*count < MAX_TASKS, "the table of tasks has room");
        members->tasks[(*count)++] = (struct task){member, phase};
    }
}

static bool list_tasks(struct members *members, lxr_error *error)
{
    const struct plan *plan = members->plan;
    const struct member *end = members->all + members->count;
    ASSERT(plan->phase_count <= MAX_PHASES, "the table of phases has room");
    for (const struct member *member = members->all; member < end; member++)
        FOR_EACH_PHASE (phase, member)
            if (!is_planned(plan, phase->name))
                return fail(error,
                            "\"%s\" has work in the phase %s, which the plan never runs; change "
                            "collector.plan",
                            member->name, phase->name);
    size_t count = 0;
    for (unsigned i = 0; i < plan->phase_count; i++) {
        for (const struct member *member = members->all; member < end; member++)
            add_tasks(members, member, plan->phases[i].name, &count);
        members->first_task[i + 1] = count;
    }
    return true;
}

static void find_supplies(struct members *members, struct heap *heap)
{
    struct supplies *supplies = &members->supplies;
    const struct finalized *finalized = finalized_find(heap);
    *supplies = (struct supplies){.small = small_space_find(heap),
                                  .large = large_space_find(heap),
                                  .barrier = barrier_find(heap),
                                  .weak_reads = weak_reads_find(heap),
                                  .finalized = finalized ? finalized->channel : NULL,
                                  .young_hooked = hook_queues_find(heap)->young};
    for (const struct member *member = members->all; member < members->all + members->count;
         member++) {
        if (!member->vtable->prepare)
            continue;
        ASSERT(supplies->preparer_count < MAX_PREPARERS, "the table of preparers has room");
        supplies->preparers[supplies->preparer_count++] =
            (struct preparer){member->vtable->prepare, member->state};
    }
}

static bool connect_all(struct collector *collector, lxr_error *error)
{
    struct members *members = &collector->members;
    struct heap *heap = collector->heap;
    interfaces_complete(heap);
    members->plan = plan_find(heap);
    members->pacing = pacing_find(heap);
    find_supplies(members, heap);
    if (!members->plan || !members->supplies.small || !members->supplies.large)
        return fail(
            error,
            "a plan or a space does not provide what its descriptor says; provide it in .attach");
    for (const struct member *member = members->all; member < members->all + members->count;
         member++)
        if (member->vtable->connect)
            member->vtable->connect(member->state, heap);
    const struct controller *controller = controller_find(heap);
    members->controller = controller && !controller->is_off ? controller : NULL;
    statistics_follow_traces(collector->storage, members->plan->trace_state, members->plan->state);
    statistics_note_block_bytes(collector->storage, members->supplies.small->block_bytes);
    return list_tasks(members, error);
}

/* Reclaimers only move objects, and nothing needs one. */
static bool is_member(const struct heap *heap, const lxr_plugin *plugin)
{
    return plugin->build && !(heap->fixed_addresses && plugin->kind == LXR_KIND_RECLAIM);
}

bool members_attach(struct collector *collector, const struct config *config, lxr_error *error)
{
    struct members *members = &collector->members;
    struct heap *heap = collector->heap;
    members->all[members->count++] = (struct member){&core_component, collector, "core"};
    core_component.attach(collector, heap, error);
    for (size_t i = 0; i < config->instance_count; i++)
        if (is_member(heap, &config->instances[i].plugin) &&
            !attach(collector, config, &config->instances[i], error))
            return false;
    return storage_is_sound(collector->storage, error) && connect_all(collector, error);
}

void members_check(struct collector *collector)
{
    const struct members *members = &collector->members;
    for (const struct member *member = members->all; member < members->all + members->count;
         member++)
        if (member->vtable->check)
            member->vtable->check(member->state);
}

void members_close(const struct members *members)
{
    for (const struct member *member = members->all; member < members->all + members->count;
         member++)
        if (member->vtable->close)
            member->vtable->close(member->state);
}
