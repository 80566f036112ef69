/* What every layer and every mechanism knows of a heap: where its objects lie, its channels, its
 * statistics, and the services through which a plugin gets tables and meets other plugins.
 * Only the heap layer writes this struct. */
#ifndef LXR_HEAP_H
#define LXR_HEAP_H

#include "base/memory.h"
#include "config/settings.h"
#include "heap/channel.h"
#include "heap/object.h"

#include <lxr/plugin.h>

#define MAX_CHANNELS 64

/* The memory that one page of a side table covers. */
#define TABLE_PAGE_SPAN (memory_page_bytes() << BIT_TABLE_SHIFT)

struct heap;

/* The address space for objects has two parts, each used from its low end. */
enum part { PART_BLOCKS, PART_LARGE, PART_COUNT };

/* A thread's identity while it does collector work. Worker 0 runs each phase, and others may join
 * it in a drain. */
struct worker {
    struct heap *heap;
    unsigned index;
    bool solo; /* no other worker is running, so side tables need no atomic operations */
    struct lane lanes[MAX_CHANNELS];
    lxr_stats tally;   /* added to the heap's statistics after each phase */
    uint64_t fixed_ns; /* of the phase: what a shorter epoch would not have saved */
    uint64_t items;    /* of work, for the phase's tracepoint */
} __attribute__((aligned(128)));

/* Does a few microseconds of the work in the worker's lane, and returns how many items it did. */
typedef size_t work_step(void *context, struct worker *worker);

/* What the core does for plugins, which cannot link it. */
struct services {
    /* For `attach` and `connect`. The memory starts as zero and lasts as long as the heap. On
     * failure these return a null value, and the heap's creation fails. */
    void *(*reserve)(struct heap *heap, size_t bytes);
    /* An array with entries for all of a part, of which those for its open addresses are usable. */
    void *(*array)(struct heap *heap, enum part part, size_t bytes);
    /* The biased base of the side table of that name, with a byte per `1 << shift` of the heap. */
    uintptr_t (*table)(struct heap *heap, const char *name, unsigned shift);
    /* The same for a bitmap that most heaps leave clear, so that it costs only the pages written.
     */
    struct bitmap (*sparse_bitmap)(struct heap *heap, const char *name);
    struct channel *(*channel)(struct heap *heap, const char *name, unsigned flags);

    /* See component.h. */
    void (*provide)(struct heap *heap, const char *name, void *interface, size_t bytes);
    void *(*find)(struct heap *heap, const char *name, size_t bytes);

    /* Steps through a channel, and what the steps add to it, on as many workers as help. Returns
     * false if the caller has to stop for a deadline or a pause, even if that came with the last
     * step. Afterwards every lane is flushed. */
    bool (*drain)(struct worker *worker, struct channel *channel, work_step *step, void *context,
                  uint64_t deadline_ns);

    /* Runs the object's `weak_cleared`. */
    void (*tell_cleared)(struct heap *heap, uintptr_t object);

    /* Makes a part's addresses below `end` usable, with their entries in tables and arrays. Returns
     * false if the part ends before that, or the kernel refuses. */
    bool (*open)(struct heap *heap, enum part part, uintptr_t end);
    /* A space is about to touch fresh memory. It holds no lock, as spaces may have to trim. */
    void (*commit)(struct heap *heap, uintptr_t start, size_t bytes);
    /* Returns a space's free memory to the kernel; true if it is now zero. The side tables go for
     * `free`, the free memory around it, which need not reach further than TABLE_PAGE_SPAN. */
    bool (*decommit)(struct heap *heap, uintptr_t start, size_t bytes, struct range free);
    /* Returns the whole pages of a hole, which stays in use. Gives their size. */
    size_t (*discard)(struct heap *heap, struct range hole);
};

/* Parts of the heap's size that mutators do not get, so that the collector has room to copy. */
enum reserve {
    RESERVE_YOUNG,  /* for young survivors. Given up when an allocation would fail. */
    RESERVE_MATURE, /* for mature survivors, as in a semi-space. Given up likewise. */
    RESERVE_LAST,   /* never given up: without it a full heap could not be compacted */
    RESERVE_COUNT
};

/* See budget.h. */
struct budget {
    uint64_t young_bytes; /* of `used_bytes`, taken by mutators in this epoch */
    uint64_t reserve_bytes[RESERVE_COUNT];
    struct spare { /* see budget_spare_bytes */
        bool is_kept;
        uint64_t most_bytes;
        uint64_t request_bytes; /* the largest since it was last given up */
    } spare;
    uint64_t epoch_bytes;    /* the heap grows until the epoch has allocated this much */
    uint64_t ruled_bytes;    /* the size that a trigger has set, or 0 */
    uint64_t list_bytes;     /* what the lists of roots take outside the heap */
    uint64_t snapshot_bytes; /* of the queues: what only the next pause can free */
    uint64_t last_snapshot_bytes;
    uint64_t discarded_bytes; /* of `committed_bytes`: pages of holes that the kernel has back */
    uint64_t resources;  /* hooks that have yet to run, and finalizers that have not been taken */
    bool fills_holes;    /* mutators should take holes before clean blocks */
    bool cannot_pause;   /* a full heap has had to give up a pause since the last one ended */
    bool was_refused;    /* the kernel has refused memory since the last pause ended */
    bool is_last_chance; /* a pause is answering failed allocations, so no other pause will help */
};

struct heap {
    /* Fixed once the plugins have connected. Blocks lie below `large_base`, large objects above. */
    const struct services *core;
    const struct settings *settings;
    struct codec codec;
    uintptr_t large_base;
    const struct type *types;
    void *data;           /* the program's, for its callbacks and hooks */
    bool fixed_addresses; /* no object may move */
    bool late_clearing;   /* weak entries are judged after finalizable objects are revived */
    bool poisons;         /* free memory is filled with a pattern */
    bool checks;          /* every store is checked, and every structure after each pause */
    struct worker *workers;
    unsigned worker_count;
    struct channel channels[MAX_CHANNELS];
    unsigned channel_count;
    struct channel *young_regions; /* pairs: the start and end of this epoch's runs of objects */
    struct channel *unsettled_regions; /* earlier epochs', until their survivors are known */

    /* Written by any thread. */
    __attribute__((aligned(128))) bool trace_requested;
    bool has_destroy_hooks; /* some type has one */
    bool has_plain_fields;  /* some type has */
    bool deaths_are_seen;   /* the program has had hooks, finalizers or weak references */
    uintptr_t open_end[PART_COUNT];
    struct budget budget;
    lxr_stats stats;
};

INLINE struct lane *lane_of(struct worker *worker, const struct channel *channel)
{
    return &worker->lanes[channel->index];
}

INLINE bool drain(struct worker *worker, struct channel *channel, work_step *step, void *context)
{
    return worker->heap->core->drain(worker, channel, step, context, FOREVER);
}

/* Whether the address and its entries in the side tables may be read, whatever it is. */
INLINE bool is_open(const struct heap *heap, uintptr_t address)
{
    return address >= heap->codec.base &&
           address < LOAD(&heap->open_end[address < heap->large_base ? PART_BLOCKS : PART_LARGE]);
}

/* For the `attach` of an observer. */
INLINE void heap_enable_checks(struct heap *heap)
{
    heap->poisons = heap->checks = true;
}

/* Requests a trace in the next pause, or withdraws that. Returns whether one was requested. */
INLINE bool heap_request_trace(struct heap *heap, bool requested)
{
    return __atomic_exchange_n(&heap->trace_requested, requested, __ATOMIC_RELAXED);
}

/* What a tally will add to `mature_bytes`. Moved young objects count as promoted. */
INLINE uint64_t tally_mature_bytes(const lxr_stats *tally)
{
    return tally->mature_bytes + tally->promoted_bytes + tally->moved_young_bytes -
           tally->reclaimed_counted_bytes - tally->reclaimed_traced_bytes;
}

/* For the plugin that has completed a trace. */
INLINE void tally_trace(struct worker *worker, uint64_t spent_ns)
{
    STORE(&worker->heap->stats.last_trace_ns, spent_ns);
    worker->tally.traces++;
}

/* For the plan, at the start of a pause. */
INLINE void tally_backlog(struct heap *heap, bool has_backlog)
{
    ADD(&heap->stats.backlog_pauses, has_backlog);
}

/* The object or filler after `object` in a young region that ends at `end`, or `end`. */
INLINE uintptr_t next_young(uintptr_t object, uintptr_t end)
{
    uintptr_t next = object + object_bytes(object, header_bits(object));
    /* After a fork, a thread that is gone may have bumped its cursor but written no header. */
    return next < end && header_bits(next) ? next : end;
}

/* The object that includes `address` in the young region from `object` to `end`, or 0. It reads
 * nothing past that object, so the region's owner may go on allocating. */
INLINE uintptr_t young_around(uintptr_t object, uintptr_t end, uintptr_t address)
{
    if (address - object >= end - object)
        return 0;
    for (uint32_t bits; (bits = header_bits(object));) {
        size_t bytes = MAX(object_bytes(object, bits), WORD_BYTES);
        if (address - object < bytes)
            return type_handle(bits) ? object : 0;
        object += bytes;
    }
    return 0;
}

typedef void object_visitor(void *context, uintptr_t object);

/* Visits the addresses in a range whose bits are set in a side table. */
static inline void each_set_in(struct bitmap map, uintptr_t start, uintptr_t end,
                               object_visitor *visit, void *context)
{
    size_t to = word_index(end);
    for (size_t at = word_index(start); (at = bits_find(map, at, to, true)) < to; at++)
        visit(context, at * WORD_BYTES);
}

/* In a pause: visits the objects in a channel of young regions, before any of them moves. */
INLINE void each_young(const struct channel *regions, object_visitor *visit, void *context)
{
    FOR_EACH_ITEM (region, regions)
        for (uintptr_t object = region[0]; object < region[1];
             object = next_young(object, region[1]))
            if (type_handle(header_bits(object)))
                visit(context, object);
}

#endif
