/* The part of a heap that the core shares with plugins, and through which they meet. */
#ifndef LXR_HEAP_H
#define LXR_HEAP_H

#include "kit/channel.h"
#include "kit/counts.h"
#include "kit/object.h"
#include "kit/phases.h"

#include <lxr/plugin.h>

#define MAX_CHANNELS 32

struct heap;
struct worker;
struct space_vtable;

/* Does a few microseconds of the work in the worker's lane, and returns how many items it did. */
typedef size_t work_step(void *context, struct worker *worker);

/* The address space for objects has two parts, each used from its low end. */
enum part { PART_BLOCKS, PART_LARGE, PART_COUNT };

struct range {
    uintptr_t start;
    uintptr_t end;
};

/* The memory that a page of a side table covers. */
#define TABLE_PAGE_SPAN (256 * KIB)

/* What the core does for plugins. The first four are for `attach`, last as long as the heap, and
 * on failure return a null value and make the heap's creation fail. Their memory starts as zero. */
struct services {
    void *(*reserve)(struct heap *heap, size_t bytes);
    /* An array with entries for all of a part, of which those for its open addresses are usable. */
    void *(*array)(struct heap *heap, enum part part, size_t bytes);
    /* The biased base of the side table of that name, with a byte per `1 << shift` of the heap. */
    uintptr_t (*table)(struct heap *heap, const char *name, unsigned shift);
    struct channel *(*channel)(struct heap *heap, const char *name, unsigned flags);

    /* Steps through a channel, and what the steps add to it, on as many workers as pay. Returns
     * false if a deadline or a pause cut it short. Afterwards every lane is flushed. */
    bool (*drain)(struct worker *worker, struct channel *channel, work_step *step, void *context);

    /* Makes a part's addresses below `end` usable, with their entries in tables and arrays. Returns
     * false if the part ends before that, or the kernel refuses. */
    bool (*open)(struct heap *heap, enum part part, uintptr_t end);
    /* A space is about to touch fresh memory, and holds no lock: others may have to trim. */
    void (*commit)(struct heap *heap, uintptr_t start, size_t bytes);
    /* Returns a space's free memory to the kernel; true if it is now zero. The side tables go for
     * `free`, the free memory around it, which need not reach further than TABLE_PAGE_SPAN. */
    bool (*decommit)(struct heap *heap, uintptr_t start, size_t bytes, struct range free);
};

struct space {
    const struct space_vtable *vtable;
    void *state;
};

/* Memory that one thread fills by bumping `cursor`. */
struct region {
    uintptr_t cursor;
    uintptr_t end;
    uintptr_t start;
    uintptr_t search; /* the space's: where its next hole may be; 0 after a pause */
    bool zeroed;
};

/* Where a worker puts the objects that it moves. */
struct copier {
    struct region small;
    struct region overflow;
    size_t refused_bytes; /* there is no room for this size or above; 0 if none was refused */
};

struct worker {
    struct heap *heap;
    unsigned index;
    bool solo; /* no other worker is running, so the collector's tables need no atomics */
    struct copier copier;
    struct lane lanes[MAX_CHANNELS];
    /* Added to the heap's statistics after each phase. The core derives `mature_bytes`, and adds
     * `moved_young_bytes` to `promoted_bytes`. */
    lxr_stats tally;
    uint64_t items;
} __attribute__((aligned(128)));

enum trace_stage { TRACE_IDLE, TRACE_MARKING, TRACE_SWEEPING, TRACE_CLEARING };

/* When a lazy phase has to be done. */
enum urgency { WHENEVER, BEFORE_NEXT_PAUSE, WITHIN_PAUSE };

/* What the core asks of a round, and what it did. */
enum effort {
    EFFORT_BRIEF,    /* keep to the budgets */
    EFFORT_THOROUGH, /* finish what is begun */
    EFFORT_COMPACT   /* and move whatever frees a block */
};
enum deed { DID_COUNT, DID_EVACUATE, DID_START_TRACE, DID_END_TRACE, DID_TRACE, DID_FULL };

/* Objects with finalizers: the queue, then those that a pause has seen, then the new ones. Under
 * counting, an entry of the first two kinds holds a count. */
struct finalizers {
    uintptr_t *objects;
    size_t queued_end;
    size_t seen_end;
    size_t count;
    size_t capacity;
};

struct heap {
    /* Fixed once the plugins have attached. Blocks lie below `large_base`, large objects above. */
    const struct services *core;
    struct codec codec;
    uintptr_t large_base;
    const struct type *types;
    struct space small_space;
    struct space large_space;
    size_t max_small_bytes;
    size_t overflow_bytes; /* a larger object that misses its hole goes to an overflow region */
    bool poisons;          /* free memory */
    bool checks_stores;    /* every store takes the slow path, and is checked */
    enum urgency urgency[PHASE_COUNT];
    struct worker *workers;
    unsigned worker_count;

    /* Side tables that the core and the kit know; a base is 0 if no plugin has opened it. */
    struct bitmap live;     /* every word of a small mature object; the first of a large one */
    struct counts starts;   /* with `live`: not zero where a mature object starts */
    struct bitmap marks;    /* what the trace has reached */
    struct bitmap unlogged; /* mature fields not yet written in this epoch */
    uintptr_t reuse_counts; /* see reuse.h */

    /* See blocks.h. */
    unsigned block_shift;
    uintptr_t block_flags;
    struct block *blocks;
    uint32_t *issued_blocks;

    /* Channels. Those below `young_regions` exist only if a plugin consumes them. */
    struct channel channels[MAX_CHANNELS];
    unsigned channel_count;
    struct channel *root_slots;      /* this round's precise roots that hold references */
    struct channel *pinned;          /* this round's objects that must stay alive and in place */
    struct channel *young_regions;   /* pairs: the start and end of this epoch's runs of objects */
    struct channel *log;             /* pairs: a written slot, and its value at the last pause */
    struct channel *released;        /* objects taken from the finalizer queue */
    struct channel *shaded;          /* objects that the trace has to visit */
    struct channel *remembered;      /* see reuse.h */
    struct channel *doubtful_blocks; /* where something died: for the spaces to sweep */
    struct channel *doubtful_large;

    /* Written in pauses, or by the one thread that runs a lazy phase. */
    enum trace_stage trace;
    uint64_t trace_spent_ns; /* on marking and sweeping, so far */
    uint64_t marked_bytes;   /* of the snapshot, by the latest trace, so far */
    bool shading;            /* whatever loses a reference goes on `shaded` */
    bool remembering;
    enum effort effort;
    enum deed deed;
    bool backlog;              /* earlier epochs' decrements are not done */
    bool marker_caught_up;     /* before the mutators' buffers were flushed */
    uint64_t deadline_ns;      /* for drains */
    uint64_t catch_up_ns;      /* what a brief pause may spend on concurrent work */
    uint64_t sweep_orders;     /* a rise makes the spaces sweep everything */
    size_t copy_reserve_bytes; /* kept from mutators until an allocation would fail */
    size_t hard_reserve_bytes; /* and even then */
    bool answering;            /* the allocations that asked for this pause: no other will help */
    bool copy_into_holes;
    struct finalizers finalizers;

    /* Written by mutators too. */
    __attribute__((aligned(128))) bool trace_requested;
    bool lone_mutator;    /* no other can be changing unlog bits: see world_join */
    uint32_t block_count; /* the high-water mark */
    uint32_t issued_count;
    uintptr_t large_top;
    uintptr_t open_end[PART_COUNT];
    uint64_t young_used_bytes;
    lxr_stats stats;
};

/* Whether the address and its entries in the side tables may be read, whatever it is. */
INLINE bool is_open(const struct heap *heap, uintptr_t address)
{
    return address >= heap->codec.base &&
           address < LOAD(&heap->open_end[address < heap->large_base ? PART_BLOCKS : PART_LARGE]);
}

INLINE struct lane *lane_of(struct worker *worker, const struct channel *channel)
{
    return &worker->lanes[channel->index];
}

INLINE bool is_tracing(const struct heap *heap)
{
    enum trace_stage stage = LOAD(&heap->trace);
    return stage == TRACE_MARKING || stage == TRACE_SWEEPING;
}

INLINE void record_deed(struct heap *heap, enum deed deed)
{
    heap->deed = MAX(heap->deed, deed);
}

/* Queues every chunk of a large object, and returns how many. */
size_t push_chunks(struct lane *lane, const struct heap *heap, uintptr_t object);

/* Charges `bytes` to the heap's size if they fit; for a mutator, beside the reserves. */
bool budget_take(struct heap *heap, size_t bytes, bool for_mutator);

INLINE void budget_return(struct heap *heap, size_t bytes)
{
    SUBTRACT(&heap->stats.used_bytes, bytes);
}

/* Undoes a budget_take whose memory could not be had. */
INLINE void budget_undo(struct heap *heap, size_t bytes, bool for_mutator)
{
    budget_return(heap, bytes);
    if (for_mutator)
        SUBTRACT(&heap->young_used_bytes, bytes);
}

INLINE size_t budget_free_bytes(const struct heap *heap)
{
    return saturating_subtract(LOAD(&heap->stats.heap_bytes), LOAD(&heap->stats.used_bytes));
}

/* An epoch that can allocate this much is long enough to be worth a pause. */
INLINE size_t decent_nursery_bytes(const struct heap *heap)
{
    uint64_t heap_bytes = LOAD(&heap->stats.heap_bytes);
    return MIN(MAX(heap_bytes / 32, 128 * KIB), 4 * MIB);
}

/* The identity hash of an object that has not moved since it was first hashed. */
uint64_t address_hash(const struct heap *heap, uintptr_t object);

#endif
