/* The core's own view of a heap and a mutator.
 *
 * Locks, in order: the process's, the collector lock, `world.lock`, a mutator's gate,
 * `registry_lock`, `policy.lock`, the alarms' and the services'; all of these are guarded against
 * forks. Then come those of the spaces, the address space, channels and the packet pool. */
#ifndef LXR_CORE_H
#define LXR_CORE_H

#include "collect/gang.h"
#include "config/config.h"
#include "heap/address_space.h"
#include "heap/prefault.h"
#include "heap/resident.h"
#include "heap/statistics.h"
#include "kit/machine.h"
#include "kit/vtables.h"
#include "mutator/roots.h"
#include "policy/pacing.h"
#include "policy/policy.h"
#include "policy/review.h"
#include "policy/sizing.h"
#include "policy/timer.h"
#include "probes/probes.h"
#include "threads/world.h"

#include <lxr/lxr.h>

#define MAX_COMPONENTS 32

/* What a mutator asks of the next pause. Whoever leads that pause answers all of them. */
struct request {
    bool full;
    bool allocation;
    lxr_type type;
    size_t bytes;
    uintptr_t object;   /* the answer, or 0 */
    size_t paced_bytes; /* it waits for the collector to make room for so much */
};

struct mutator {
    lxr_mutator fast;
    lxr_heap *heap;
    pthread_t thread;
    uint32_t gate; /* held in slow paths, so that a fork sees none half done */
    enum mutator_state state;
    struct mutator *next;

    /* Its thread, and that thread's other mutators. */
    uint32_t thread_id;
    struct attachments *attachments;
    struct mutator *thread_next;
    struct mutator **thread_link;
    struct mutator *suspended_by; /* see world_suspend_others */
    bool has_suspended;

    struct region small; /* its cursor is `fast.cursor` */
    struct region overflow;
    uintptr_t zeroed;  /* how far `small` is zero */
    uintptr_t counted; /* how far `small` is included in `unpolled_bytes` */
    uint64_t unpolled_bytes;
    uint64_t unpolled_slots;
    uint64_t unpaced_external_bytes;
    struct request request;

    struct lane log;
    struct lane young_regions;
    struct lane weak_reads;
    struct lane released;

    /* For conservative scanning. */
    struct lxr_stack own_stack;
    struct saved_stack stack; /* while it is not running */

    /* A longjmp may abandon the roots from `lowest_checkpoint` up while `may_unwind` is set. */
    size_t lowest_checkpoint; /* SIZE_MAX before the first */
    bool may_unwind;
};

/* A started plugin with a component, or the core's own phases. */
struct member {
    const struct component *vtable;
    void *state;
    const char *name;
};

struct lxr_heap {
    struct heap shared;

    struct config *config;
    struct settings settings;
    uint64_t number;
    uint64_t created_ns;
    bool conservative;
    bool shared_safepoints;
    cpu_set_t affinity; /* of the thread that created it, for the collector's threads */
    const struct probes *probes;
    lxr_heap *next; /* in the process */
    lxr_heap **link;

    struct member members[MAX_COMPONENTS];
    size_t member_count;
    const struct barrier_vtable *barrier;
    void *barrier_state;

    struct address_space space;
    struct resident resident;
    struct packet_pool packets;
    struct prefault prefault;

    /* Guards types, roots, pins, stacks and finalizers. A pause holds it throughout. */
    struct lock registry_lock;
    struct type *types;
    size_t type_count;
    struct roots roots;

    struct world world;
    struct gang gang;
    struct collector {
        struct lock lock; /* held through a pause, and by the concurrent thread as it works */
        uint32_t wanted;  /* by this many threads, for which the concurrent one gives way */
        bool concurrent;  /* it is the holder */
        struct service thread;
        bool called;       /* and has not finished its work since */
        bool lacks_thread; /* the kernel refused it, so pauses do its work */
        bool trim_due;
        bool trimmed_out; /* since the last round, the spaces have given back all that they will */
        uint64_t settled_traces;
        uint64_t phase_ns[PHASE_COUNT]; /* in this pause */
    } collector;
    struct policy policy;
    struct sizing sizing;
    struct pacing pacing;
    struct review review;
    struct timer timer;
    struct pause_histogram pauses;
    uint64_t epoch_external_bytes;
};

INLINE lxr_heap *core_of(struct heap *shared)
{
    return (lxr_heap *)shared;
}

/* NULL without tracepoints, and while an overdue fork holds the locks of lttng-ust. */
INLINE const struct probes *probes_of(const lxr_heap *heap)
{
    const struct probes *probes = LOAD_ACQUIRE(&heap->probes);
    return probes && !fork_is_overdue() ? probes : NULL;
}

#define PROBE(heap, event, ...)                                                                    \
    do {                                                                                           \
        const struct probes *probes_ = probes_of(heap);                                            \
        if (probes_)                                                                               \
            probes_->event(__VA_ARGS__);                                                           \
    } while (0)

/* A pause has its number from its beginning. */
INLINE struct probe_site probe_site(const lxr_heap *heap)
{
    return (struct probe_site){heap->number, LOAD(&heap->world.pauses_begun)};
}

/* For the leader, before its pause has begun. */
INLINE struct probe_site next_probe_site(const lxr_heap *heap)
{
    return (struct probe_site){heap->number, LOAD(&heap->world.pauses_begun) + 1};
}

/* A service of the heap. */
INLINE struct service service_for(lxr_heap *heap, const char *name, void (*work)(void *),
                                  void *argument)
{
    return (struct service){.name = name,
                            .work = work,
                            .argument = argument,
                            .linger_ns = SERVICE_LINGER_NS,
                            .affinity = CPU_COUNT(&heap->affinity) ? &heap->affinity : NULL};
}

#endif
