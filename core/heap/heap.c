/* Creates a heap from its configuration, wires its plugins together, and destroys it. */
#include "collect/collect.h"
#include "heap/types.h"
#include "kit/fail.h"
#include "kit/memory.h"
#include "mutator/mutator.h"
#include "threads/process.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const struct services core_services = {
    .reserve = address_space_map,
    .array = address_space_array,
    .table = address_space_table,
    .channel = address_space_channel,
    .drain = gang_drain,
    .open = address_space_open,
    .commit = resident_commit,
    .decommit = resident_decommit,
};

static bool set_codec(struct codec *codec, const lxr_options *options, lxr_error *error)
{
    codec->address_mask = options->address_mask ? options->address_mask : UINT64_MAX;
    codec->tested_mask = codec->address_mask | options->tag_mask;
    codec->lowest = codec->base | options->tag_bits;
    codec->span_words = codec->span_bytes / WORD_BYTES;
    uint64_t needed =
        low_bits(64 - (size_t)__builtin_clzll(codec->base + codec->span_bytes)) & ~(WORD_BYTES - 1);
    if (options->tag_bits & ~options->tag_mask)
        return fail(
            error,
            "options.tag_bits has bits outside options.tag_mask, so no word could be a reference");
    if (options->tag_bits & codec->address_mask)
        return fail(error, "options.tag_bits overlaps options.address_mask; leave the tag's bits "
                           "out of address_mask");
    if (needed & (~codec->address_mask | options->tag_mask))
        return fail(error,
                    "options.address_mask must include the address bits %#" PRIx64
                    ", and options.tag_mask none of them",
                    needed);
    return true;
}

static void open_workers(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    size_t count = MAX(heap->settings.workers, heap->settings.concurrent_workers);
    shared->workers = shared->core->reserve(shared, count * sizeof(struct worker));
    heap->gang.helpers = shared->core->reserve(shared, count * sizeof(struct helper));
    if (!shared->workers || !heap->gang.helpers)
        return;
    shared->worker_count = (unsigned)count;
    for (unsigned i = 0; i < count; i++) {
        shared->workers[i].heap = shared;
        shared->workers[i].index = i;
        shared->workers[i].solo = i == 0;
    }
    gang_open(heap);
}

static bool attach_plugin(lxr_heap *heap, const struct instance *instance, lxr_error *error)
{
    const lxr_plugin *plugin = &instance->plugin;
    struct heap *shared = &heap->shared;
    if (heap->member_count == MAX_COMPONENTS)
        return fail(error, "%s: more than %d plugins with phases", instance->place,
                    MAX_COMPONENTS - 1);
    heap->members[heap->member_count++] =
        (struct member){plugin->vtable, instance->state, plugin->name};
    if (plugin->kind == LXR_KIND_SPACE) {
        struct space space = {plugin->vtable, instance->state};
        shared->small_space = space.vtable->take_region ? space : shared->small_space;
        shared->large_space = space.vtable->take_large ? space : shared->large_space;
    } else if (plugin->kind == LXR_KIND_BARRIER) {
        heap->barrier = plugin->vtable;
        heap->barrier_state = instance->state;
    }
    lxr_error reason;
    return ((const struct component *)plugin->vtable)->attach(instance->state, shared, &reason) ||
           fail(error, "%s: %.400s", config_refusal_place(heap->config, instance, reason.message),
                reason.message);
}

static bool check_space(const lxr_heap *heap, lxr_error *error)
{
    return !*heap->space.problem.message || fail(error, "%s", heap->space.problem.message);
}

static void reserve_address_space(lxr_heap *heap)
{
    struct settings *settings = &heap->settings;
    lxr_stats *stats = &heap->shared.stats;
    bool is_given = heap->config->settings.max_bytes || settings->size_bytes;
    uint64_t max_bytes = settings->max_bytes;
    struct address_plan plan = address_space_plan(&max_bytes, !is_given, process_heap_count());
    if (max_bytes < settings->min_bytes) {
        max_bytes = settings->min_bytes;
        plan = address_space_plan(&max_bytes, false, process_heap_count());
    }
    stats->heap_max_bytes = settings->max_bytes = max_bytes;
    stats->heap_bytes = stats->heap_min_bytes =
        settings->min_bytes ? settings->min_bytes : MIN(NURSERY_BYTES, max_bytes);
    /* Under a tight limit, a few half-used huge pages would take much of it. */
    uint64_t huge_bytes = settings->huge_pages ? machine_huge_page_bytes() : 0;
    bool affords = huge_bytes <= max_bytes / (settings->limit_bytes ? 32 : 2);
    heap->space.huge_bytes = affords ? huge_bytes : 0;
    address_space_reserve(heap, plan);
}

static bool assemble(lxr_heap *heap, const lxr_options *options, lxr_error *error)
{
    struct heap *shared = &heap->shared;
    const struct services *core = shared->core = &core_services;
    shared->deadline_ns = FOREVER;
    shared->catch_up_ns = heap->settings.catch_up_ns;
    shared->poisons = sanitizer_is_present();
    shared->stats.workers = heap->settings.workers;
    reserve_address_space(heap);
    types_open(heap);
    open_workers(heap);
    if (!check_space(heap, error) || !set_codec(&shared->codec, options, error))
        return false;
    shared->root_slots = core->channel(shared, "root-slots", 0);
    shared->pinned = core->channel(shared, "pinned", 0);
    shared->young_regions = core->channel(shared, "young-regions", CHANNEL_PAIRS);
    heap->roots.candidates = core->channel(shared, "candidates", 0);
    heap->roots.weak_reads = core->channel(shared, "weak-reads", 0);
    heap->members[heap->member_count++] = (struct member){&core_component, heap, "core"};
    for (size_t i = 0; i < heap->config->instance_count; i++)
        if (heap->config->instances[i].plugin.build &&
            !attach_plugin(heap, &heap->config->instances[i], error))
            return false;
    if (!check_space(heap, error) || !sizing_start(heap, error))
        return false;
    resident_start(heap);
    /* A size that the program has asked for is refused now or never. */
    address_space_open(shared, PART_BLOCKS, shared->codec.base + MAX(heap->settings.min_bytes, 1));
    return check_space(heap, error);
}

static bool start(lxr_heap *heap, const lxr_options *options, lxr_error *error)
{
    struct policy *policy = &heap->policy;
    if (!process_handle_forks() || (options->set && !(policy->set = strdup(options->set))))
        return fail(error, "no memory for a heap");
    if (!statistics_check_file(heap, error) ||
        !hosted_start(heap, heap->config, false, &policy->others, error) ||
        !assemble(heap, options, error) ||
        !hosted_start(heap, heap->config, true, &policy->triggers, error))
        return false;
    heap->created_ns = clock_ns();
    review_start(heap);
    watch_begin(heap);
    process_add_heap(heap);
    if (SCHEDULED_AT("created")) { /* a test's scheduler has to know all threads from the start */
        (void)service_call(&heap->collector.thread);
        gang_call_helpers(heap, heap->shared.worker_count);
    }
    guarded_acquire(&policy->lock);
    policy_grant_wishes(heap);
    guarded_release(&policy->lock);
    return true;
}

static void stop_threads(lxr_heap *heap)
{
    timer_stop(heap);
    concurrent_stop(heap);
    gang_stop(heap);
    services_reap();
}

/* For a heap in any state of construction, without mutators or threads. */
static void dismantle(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    hosted_stop(&heap->policy.triggers);
    hosted_stop(&heap->policy.others);
    mutators_free(heap);
    while (heap->roots.stacks)
        lxr_stack_remove(heap, heap->roots.stacks);
    for (unsigned i = 0; i < shared->channel_count; i++) {
        for (unsigned k = 0; k < shared->worker_count; k++)
            lane_close(&shared->workers[k].lanes[i]);
        channel_clear(&shared->channels[i]);
    }
    free(heap->roots.sources);
    free(heap->roots.pins.entries);
    free(shared->finalizers.objects);
    free(heap->policy.set);
    free(heap->policy.last_set);
    types_close(heap);
    address_space_release(heap);
    config_free(heap->policy.config);
    config_free(heap->config);
    free(heap);
}

static const struct probes *probes_for(enum switch_value tracepoints)
{
    if (tracepoints == SWITCH_AUTO && !probes_daemon_is_running())
        return probes_loaded();
    return tracepoints == SWITCH_NO ? NULL : probes_load();
}

lxr_heap *lxr_heap_create_sized(size_t options_bytes, const lxr_options *given, lxr_error *error)
{
    lxr_options options = {0};
    if (given)
        memcpy(&options, given, MIN(options_bytes, sizeof options));
    struct config *config = config_load(&(struct config_sources){.file = options.config,
                                                                 .set = options.set,
                                                                 .use_environment = true},
                                        error);
    if (!config)
        return NULL;
    lxr_heap *heap = aligned_alloc(_Alignof(lxr_heap), sizeof *heap);
    if (!heap) {
        config_free(config);
        fail(error, "no memory for a heap");
        return NULL;
    }
    memset(heap, 0, sizeof *heap);
    heap->config = config;
    heap->settings = config->settings;
    heap->conservative = options.conservative_stacks;
    heap->number = process_next_heap_number();
    heap->world.processors = machine_processors();
    heap->shared_safepoints = options.shared_safepoints;
    (void)sched_getaffinity(0, sizeof heap->affinity, &heap->affinity);
    heap->probes = probes_for(heap->settings.tracepoints);
    concurrent_open(heap);
    timer_open(heap);
    sizing_resolve(&heap->settings, heap->world.processors);
    if (start(heap, &options, error))
        return heap;
    dismantle(heap);
    return NULL;
}

lxr_heap *(lxr_heap_create)(const lxr_options *options, lxr_error *error)
{
    return lxr_heap_create_sized(offsetof(lxr_options, address_mask) + sizeof(uint64_t), options,
                                 error);
}

void lxr_heap_destroy(lxr_heap *heap)
{
    if (!heap)
        return;
    struct mutator *own = mutator_of_this_thread(heap);
    if (own)
        lxr_detach(&own->fast);
    guarded_acquire(&heap->world.lock);
    if (heap->world.mutators)
        fatal(
            "lxr_heap_destroy: another thread is still attached; each must call lxr_detach first");
    guarded_release(&heap->world.lock);
    stop_threads(heap);
    process_remove_heap(heap);
    statistics_write(heap);
    dismantle(heap);
}

const char *lxr_version(void)
{
    return LXR_VERSION;
}
