/* Creates a heap from its configuration, wires its plugins together, and destroys it. */
#include "collect/collect.h"
#include "heap/address_space.h"
#include "heap/machine.h"
#include "heap/types.h"
#include "kit/fail.h"
#include "kit/memory.h"
#include "mutator/mutator.h"
#include "threads/fork.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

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
    if (heap->ran_out)
        return;
    shared->worker_count = (unsigned)count;
    for (unsigned i = 0; i < count; i++) {
        shared->workers[i].heap = shared;
        shared->workers[i].index = i;
        shared->workers[i].solo = i == 0;
        heap->gang.helpers[i].worker = &shared->workers[i];
    }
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

static bool lacks_space(const lxr_heap *heap, lxr_error *error)
{
    return fail(error,
                "the kernel refused the address space for a heap of %" PRIu64
                " MiB, about 7 times that; lower heap.size or heap.max, or raise ulimit -v",
                heap->settings.max_bytes / MIB);
}

static bool assemble(lxr_heap *heap, const lxr_options *options, lxr_error *error)
{
    struct heap *shared = &heap->shared;
    const struct services *core = shared->core = &core_services;
    shared->deadline_ns = FOREVER;
    shared->catch_up_ns = heap->settings.catch_up_ns;
    shared->poisons = sanitizer_is_present();
    shared->stats.workers = heap->settings.workers;
    shared->stats.heap_bytes = shared->stats.heap_min_bytes = heap->settings.min_bytes;
    shared->stats.heap_max_bytes = heap->settings.max_bytes;
    address_space_reserve(heap);
    types_open(heap);
    open_workers(heap);
    if (heap->ran_out)
        return lacks_space(heap, error);
    if (!set_codec(&shared->codec, options, error))
        return false;
    shared->root_slots = core->channel(shared, "root-slots", 0);
    shared->pinned = core->channel(shared, "pinned", 0);
    shared->young_regions = core->channel(shared, "young-regions", CHANNEL_PAIRS);
    heap->roots.candidates = core->channel(shared, "candidates", 0);
    heap->members[heap->member_count++] = (struct member){&core_component, heap, "core"};
    for (size_t i = 0; i < heap->config->instance_count; i++)
        if (heap->config->instances[i].plugin.build &&
            !attach_plugin(heap, &heap->config->instances[i], error))
            return false;
    return !heap->ran_out || lacks_space(heap, error);
}

static bool start(lxr_heap *heap, const lxr_options *options, lxr_error *error)
{
    struct policy *policy = &heap->policy;
    if (options->set && !(policy->set = strdup(options->set)))
        return fail(error, "no memory for a heap");
    if (!statistics_check_file(heap, error) ||
        !hosted_start(heap, heap->config, false, &policy->others, error) ||
        !assemble(heap, options, error) ||
        !hosted_start(heap, heap->config, true, &policy->triggers, error))
        return false;
    int problem = pthread_key_create(&heap->world.key, mutator_thread_exits);
    heap->world.has_key = problem == 0;
    if (problem)
        return fail(error, "no thread-specific key is left for another heap: %s",
                    strerror(problem));
    watch_begin(heap);
    problem = collector_start(heap);
    if (!problem) {
        lock_acquire(&policy->lock);
        policy_grant_wishes(heap);
        problem = timer_update(heap);
        lock_release(&policy->lock);
    }
    if (problem)
        return fail(error,
                    "the kernel refused a thread for the collector: %s; lower collector.workers, "
                    "or raise the limit on threads or memory",
                    strerror(problem));
    return process_add_heap(heap) || fail(error, "no memory for a heap");
}

/* For a heap in any state of construction, without mutators. */
static void dismantle(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    timer_stop(heap);
    /* A thread that reads its event and then this either sees it, or is woken by the signal. */
    STORE_RELEASE(&heap->closing, true);
    collector_stop(heap);
    hosted_stop(&heap->policy.triggers);
    hosted_stop(&heap->policy.others);
    if (heap->world.has_key)
        pthread_key_delete(heap->world.key);
    for (struct mutator *m = heap->world.detached, *next; m; m = next) {
        next = m->next;
        free(m);
    }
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
    heap->probes = heap->settings.tracepoints ? probes_load() : NULL;
    sizing_resolve(&heap->settings, heap->world.processors);
    heap->created_ns = clock_ns();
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
    struct mutator *own = pthread_getspecific(heap->world.key);
    if (own)
        lxr_detach(&own->fast);
    timer_stop(heap);
    lock_acquire(&heap->world.lock);
    if (heap->world.mutators)
        fatal(
            "lxr_heap_destroy: another thread is still attached; each must call lxr_detach first");
    lock_release(&heap->world.lock);
    process_remove_heap(heap);
    statistics_write(heap);
    dismantle(heap);
}

const char *lxr_version(void)
{
    return LXR_VERSION;
}
