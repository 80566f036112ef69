/* Creates a heap from its configuration, layer by layer, and destroys it. */
#include "api/api.h"
#include "api/process.h"
#include "base/machine.h"

#include <stdlib.h>
#include <string.h>

#define MAX_AUTO_WORKERS 16

static bool drain_on_gang(struct worker *worker, struct channel *channel, work_step *step,
                          void *context, uint64_t deadline_ns)
{
    lxr_heap *heap = CONTAINER_OF(worker->heap, lxr_heap, storage.heap);
    return gang_drain(&heap->gang, worker, channel, step, context, deadline_ns);
}

static const struct services services = {
    .reserve = address_space_map,
    .array = address_space_array,
    .table = address_space_table,
    .sparse_bitmap = address_space_sparse_bitmap,
    .channel = address_space_channel,
    .provide = interfaces_provide,
    .find = interfaces_find,
    .drain = drain_on_gang,
    .tell_cleared = hooks_tell_cleared,
    .open = address_space_open,
    .commit = resident_commit,
    .decommit = resident_decommit,
    .discard = resident_discard_hole,
};

static struct settings resolve_automatic(struct settings settings, uint64_t processors)
{
    if (!settings.workers)
        settings.workers = MIN(processors, MAX_AUTO_WORKERS);
    if (!settings.concurrent_workers)
        settings.concurrent_workers = MAX(settings.workers / 4, 1);
    return settings;
}

/* Tells each layer where those below it are. Nothing here can fail. */
static void link_layers(lxr_heap *heap, const struct config *config, const lxr_options *options)
{
    heap->probes = probe_source_new(config->settings.tracepoints, process_next_heap_number());
    heap->world = (struct world){.heap = &heap->storage.heap,
                                 .probes = &heap->probes,
                                 .gang = &heap->gang,
                                 .processors = machine_processors(),
                                 .shares_safepoints = options->shared_safepoints,
                                 .wake = timer_wake,
                                 .wake_data = &heap->collector};
    heap->collector = (struct collector){.storage = &heap->storage,
                                         .heap = &heap->storage.heap,
                                         .probes = &heap->probes,
                                         .world = &heap->world,
                                         .gang = &heap->gang,
                                         .roots = &heap->roots};
    heap->settings = resolve_automatic(config->settings, heap->world.processors);
}

static bool assemble(lxr_heap *heap, struct config *config, const lxr_options *options,
                     lxr_error *error)
{
    struct collector *collector = &heap->collector;
    if (!policy_open(collector, config, options->set, error) ||
        !config_check_outputs(config, error) ||
        !storage_open(&heap->storage, &heap->settings, process_heap_count(), &services, options,
                      error))
        return false;
    gang_open(&heap->gang, &heap->storage.heap, &heap->probes);
    roots_open(&heap->roots, &heap->world, options->conservative_stacks);
    concurrent_open(collector, !options->destroy_on_mutators);
    timer_open(collector);
    return members_attach(collector, config, error) &&
           storage_start(&heap->storage, config, error) && policy_start_triggers(collector, error);
}

static void start(lxr_heap *heap)
{
    struct collector *collector = &heap->collector;
    process_add_heap(heap);
    if (SCHEDULED_AT("created")) { /* a test's scheduler has to know all threads from the start */
        (void)service_call(&collector->concurrent.thread);
        gang_call_helpers(&heap->gang, heap->storage.heap.worker_count);
    }
    guarded_acquire(&collector->policy.lock);
    hosted_apply_requests(collector);
    guarded_release(&collector->policy.lock);
    describe_to_sessions(collector);
}

/* For a heap in any state of construction, without mutators or threads. The plugins go last, as the
 * names of tables and channels are theirs. */
static void dismantle(lxr_heap *heap)
{
    policy_stop(&heap->collector.policy);
    mutators_free(&heap->world);
    roots_close(&heap->roots);
    storage_close(&heap->storage);
    policy_close(&heap->collector.policy);
    free(heap->collector.samples.objects);
    free(heap);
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
    if (heap) {
        memset(heap, 0, sizeof *heap);
        link_layers(heap, config, &options);
    }
    if (!heap || !process_handle_forks()) {
        free(heap);
        config_free(config);
        fail(error, "no memory for a heap");
        return NULL;
    }
    if (!assemble(heap, config, &options, error)) {
        dismantle(heap);
        return NULL;
    }
    start(heap);
    return heap;
}

void lxr_heap_destroy(lxr_heap *heap)
{
    if (!heap)
        return;
    struct mutator *own = mutator_of_this_thread(&heap->world);
    if (own)
        lxr_detach(&own->fast);
    detach_all_that_left(&heap->world);
    guarded_acquire(&heap->world.lock);
    if (heap->world.mutators)
        fatal(
            "lxr_heap_destroy: another thread is still attached; each must call lxr_detach first");
    guarded_release(&heap->world.lock);
    timer_stop(&heap->collector);
    concurrent_stop(&heap->collector);
    gang_stop(&heap->gang);
    timer_close(&heap->collector);
    services_reap();
    process_remove_heap(heap);
    statistics_write(heap);
    hooks_run_all(&heap->roots);
    members_close(&heap->collector.members);
    dismantle(heap);
}

bool lxr_reconfigure(lxr_heap *heap, const char *config, const char *set, lxr_error *error)
{
    return policy_reconfigure(&heap->collector, config, set, error);
}

bool lxr_publish(lxr_heap *heap, const char *name, double value)
{
    return name && published_set(&heap->collector, name, value);
}

lxr_type lxr_type_define_sized(size_t layout_bytes, lxr_heap *heap, const lxr_layout *layout)
{
    if (!heap || !layout)
        fatal("lxr_type_define: the %s is NULL", heap ? "layout" : "heap");
    lxr_layout known = {0};
    memcpy(&known, layout, MIN(layout_bytes, sizeof known));
    lxr_type type = types_define(&heap->storage.types, &heap->storage.heap, &known);
    const struct type_details *details = type_of(heap->storage.heap.types, type)->details;
    if (details && (details->destroy || details->trace || details->has_weak_fields))
        note_deaths_are_seen(heap);
    return type;
}

const char *lxr_version(void)
{
    return LXR_VERSION;
}
