/* The core's own view of a heap and a mutator.
 *
 * Locks, in order: the collector lock, `world.lock`, a mutator's gate, `registry_lock`,
 * `policy.lock`, and then those of the spaces, channels and packet pool. */
#ifndef LXR_CORE_H
#define LXR_CORE_H

#include "collect/gang.h"
#include "config/config.h"
#include "heap/prefault.h"
#include "heap/statistics.h"
#include "kit/vtables.h"
#include "mutator/roots.h"
#include "policy/pacing.h"
#include "policy/policy.h"
#include "probes/probes.h"
#include "threads/world.h"

#include <lxr/lxr.h>

#define MAX_TABLES 16
#define MAX_MAPPINGS 64
#define MAX_COMPONENTS 32

/* What a mutator asks of the next pause. Whoever leads that pause answers all of them. */
struct request {
    bool full;
    bool allocation;
    lxr_type type;
    size_t bytes;
    uintptr_t object; /* the answer, or 0 */
};

struct mutator {
    lxr_mutator fast;
    lxr_heap *heap;
    pthread_t thread;
    uint32_t gate; /* held in slow paths, so that a fork sees none half done */
    enum mutator_state state;
    struct mutator *next;

    struct region small; /* its cursor is `fast.cursor` */
    struct region overflow;
    uintptr_t zeroed;  /* how far `small` is zero */
    uintptr_t counted; /* how far `small` is included in `unpolled_bytes` */
    uint64_t unpolled_bytes;
    uint64_t unpolled_slots;
    struct request request;

    struct lane log;
    struct lane young_regions;
    struct lane shaded;
    struct lane released;

    /* For conservative scanning. */
    struct lxr_stack own_stack;
    uintptr_t stack_pointer; /* while it is not running */
    void *fake_stack;
};

/* A started plugin with a component, or the core's own phases. */
struct member {
    const struct component *vtable;
    void *state;
    const char *name;
};

struct table {
    const char *name;
    uintptr_t base;
    unsigned shift;
};

struct mapping {
    void *start;
    size_t bytes;
};

struct lxr_heap {
    struct heap shared;

    struct config *config;
    struct settings settings;
    uint64_t number;
    uint64_t created_ns;
    bool conservative;
    const struct probes *probes;
    lxr_heap *next; /* in the process */

    struct member members[MAX_COMPONENTS];
    size_t member_count;
    const struct barrier_vtable *barrier;
    void *barrier_state;

    struct table tables[MAX_TABLES];
    size_t table_count;
    struct mapping mappings[MAX_MAPPINGS];
    size_t mapping_count;
    bool ran_out; /* of one of the above while attaching */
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
        struct event wake;
        struct thread thread;
        bool trim_due;
        bool trimmed_out; /* since the last round, the spaces have given back all that they will */
        uint64_t settled_traces;
        uint64_t phase_ns[PHASE_COUNT]; /* in this pause */
    } collector;
    struct policy policy;
    struct pacing pacing;
    struct pause_histogram pauses;
    uint64_t epoch_external_bytes;
    uint64_t traced_external_bytes;
    bool closing;
};

INLINE lxr_heap *core_of(struct heap *shared)
{
    return (lxr_heap *)shared;
}

/* A pause has its number from its beginning. */
INLINE struct probe_site probe_site(const lxr_heap *heap)
{
    return (struct probe_site){heap->number, LOAD(&heap->world.pauses_begun)};
}

#endif
