/* A mutator: one thread's attachment to one heap. */
#ifndef LXR_MUTATOR_H
#define LXR_MUTATOR_H

#include "heap/spaces.h"
#include "threads/barrier.h"
#include "threads/stack.h"
#include "threads/world.h"

#include <lxr/lxr.h>

/* Towards `collector.poll`, a logged slot weighs as much as allocating this many bytes. */
#define POLL_BYTES_PER_SLOT 256

/* Hooks and finalizers may guard scarce things, so even a few new ones bring a poll. To get one
 * takes a system call, so those that come faster wait for some time to pass too. */
#define RESOURCES_PER_POLL 32
#define RESOURCE_POLL_NS (20 * MICROSECOND_NS)

#define MAX_PREPARERS 8

/* What the plugins give a heap's mutators. It is fixed once they have connected. */
struct supplies {
    const struct small_space *small;
    const struct large_space *large;
    const struct barrier *barrier; /* may be NULL, as may the next two */
    const struct weak_reads *weak_reads;
    struct channel *finalized;
    struct channel *young_hooked;
    struct preparer {
        void (*prepare)(void *state, uintptr_t start, uintptr_t end);
        void *state;
    } preparers[MAX_PREPARERS];
    size_t preparer_count;
};

enum awaited { AWAITS_PROMOTION = 1, AWAITS_TRACE = 2 };

/* What a mutator asks of the next pause. Whoever leads that pause answers all of them. */
struct request {
    bool full;
    bool finish; /* the trace that is under way */

    bool allocation;
    lxr_type type;
    size_t bytes;
    bool may_run_hooks; /* it will try again once it has run those that hold up memory */
    unsigned may_await; /* of enum awaited: it will try again once it has helped that to its end */

    /* The answer, or 0. It is a filler until the mutator takes it, so that nothing can come upon an
     * object that the program was never given. */
    uintptr_t object;
    unsigned awaits;   /* of enum awaited: the pause has left the answer until then */
    bool awaits_hooks; /* dead objects still held memory when it ended */
};

/* What a sequence of roots named at the last pause: see roots/settling.c. */
struct last_roots {
    size_t count;
    size_t capacity; /* 0 while `only` suffices */
    union {
        uintptr_t only;
        uintptr_t *all;
    };
};

struct mutator {
    lxr_mutator fast;
    struct world *world;
    struct heap *heap;
    const struct supplies *supplies;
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
    uint32_t nested_entries; /* by lxr_enter while it was running */
    uint32_t no_pause_depth; /* while it is not 0, allocation is no safepoint */
    size_t owed_batches;     /* of hooks, that those allocations would have run */

    struct region small; /* its cursor is `fast.cursor` */
    struct region overflow;
    struct region fixed[SIZE_BANDS];
    uintptr_t zeroed;      /* how far `small` is zero */
    uintptr_t counted;     /* how far `small` is included in `unpolled_bytes` */
    uintptr_t next_sample; /* the address in `small` that the next sample covers, or 0 if undrawn */
    uint64_t random;       /* for drawing that */
    uint64_t unpolled_bytes;
    uint64_t unpolled_slots;
    uint64_t unpolled_resources;    /* new hooks and finalizers */
    uint64_t resource_poll_ns;      /* the earliest time of a poll for their sake */
    uint64_t external_gained_bytes; /* that it has yet to report; and likewise lost */
    uint64_t external_lost_bytes;
    uint64_t external_limit_bytes; /* a gain of this much is reported */
    uint64_t unpaced_bytes;        /* of its work, for which it may have to help the collector */
    uint64_t helped_ns;            /* when it last stopped helping */
    struct request request;
    struct unfinished { /* a large object that it has the memory for, unless `object` is 0 */
        uintptr_t object;
        lxr_type type;
        size_t bytes;
        struct range unprepared;
    } unfinished;

    struct logs logs;
    struct lane young_regions;
    struct lane young_hooked; /* runs of its new objects that have a destroy hook */
    struct lane finalized;

    struct last_roots last_roots; /* the roots layer's */

    /* For conservative scanning. */
    bool is_scanned;
    struct lxr_stack *thread_stack; /* its thread's, which outlasts a detachment */
    struct lxr_stack own_stack;     /* a copy of that, for this heap's pauses to write to */
    bool attached_on_fiber;         /* so it may have left its own stack without saying */
    struct saved_stack stack;       /* while it is not running */

    /* A longjmp may abandon the roots from `lowest_checkpoint` up while `may_unwind` is set. */
    size_t lowest_checkpoint; /* SIZE_MAX before the first */
    bool may_unwind;
};

/* The gate is a spin lock that a mutator holds ("closes") in its slow paths, and never at a
 * safepoint. A fork, and a second thread that attaches, take it to see no slow path half done. */
INLINE void gate_lock(struct mutator *m)
{
    for (unsigned turns = 0; RARELY(__atomic_exchange_n(&m->gate, 1, __ATOMIC_ACQUIRE));)
        relax(&turns);
}

INLINE void gate_close(struct mutator *m)
{
    for (gate_lock(m); RARELY(!guard_admit()); gate_lock(m)) {
        STORE_RELEASE(&m->gate, 0);
        guard_wait();
    }
}

INLINE void gate_open(struct mutator *m)
{
    STORE_RELEASE(&m->gate, 0);
    guard_leave();
}

/* Waits for the end of the slow path that the mutator is in, if any. */
INLINE void gate_pass_through(struct mutator *m)
{
    gate_lock(m);
    STORE_RELEASE(&m->gate, 0);
}

INLINE size_t root_count(const struct mutator *m)
{
    return (size_t)(m->fast.root_top - m->fast.root_base);
}

/* The stores are atomic, as a pause may be reading the saved stack. */
INLINE void mutator_save_stack(struct mutator *m, struct saved_stack saved)
{
    STORE(&m->stack.fake_stack, saved.fake_stack);
    STORE(&m->stack.pointer, saved.pointer);
}

INLINE uint64_t unpolled_bytes(const struct mutator *m)
{
    return m->unpolled_bytes + (m->fast.cursor - m->counted);
}

/* ---- mutator.c ---- */

/* Attaches the calling thread, waiting for a pause in progress. Returns NULL, and sets errno, if
 * it fails. */
struct mutator *mutator_attach(struct world *world, const struct supplies *supplies,
                               bool needs_stack);

/* Gives a mutator that has left to the calling thread. Fails as mutator_attach does. */
bool mutator_enter(struct mutator *m);

/* For its own thread, before mutator_retire or world_depart. */
void mutator_leave_thread(struct mutator *m);

/* Detaches it, from any thread, when no pause can be running. */
void mutator_retire(struct mutator *m, enum mutator_state state);

/* The same in the child of a fork, for a thread that may have been anywhere. */
void mutator_abandon(struct mutator *m);

/* The calling thread's in that world, or NULL. */
struct mutator *mutator_of_this_thread(struct world *world);

/* Frees those that have detached. */
void mutators_free(struct world *world);

/* Adds what the mutator has allocated and logged to the epoch's totals. Returns whether that takes
 * a total across a multiple of `collector.poll`. */
bool mutator_report(struct mutator *m);
bool mutator_report_external(struct mutator *m);

/* Gives up its regions, and publishes its buffers and statistics. */
void mutator_flush(struct mutator *m);

/* After collector work on its thread: leaves no address of that on a stack that is scanned. */
void mutator_wipe_stack(const struct mutator *m);

/* Calls `wait(arg)`, which may stop the mutator, with its stack saved. A safepoint. */
void mutator_wait(struct mutator *m, void (*wait)(void *), void *arg);

/* ---- turns.c ---- */

/* Waits while another mutator has allocation to itself. If `takes` is set, this one then has, until
 * mutator_end_turn. A safepoint, if it waits. */
void mutator_await_turn(struct mutator *m, bool takes);

/* Does nothing unless the mutator has the turn. */
void mutator_end_turn(struct mutator *m);

/* ---- regions.c ---- */

/* Returns an object, or 0, without collecting. `bytes` is rounded already. For a large object it
 * returns only the memory, which the next two calls make an object of. Pauses may come between
 * those of finish_large, which needs the gate closed and returns whether it is done. */
uintptr_t allocate_now(struct mutator *m, lxr_type type, size_t bytes);
void begin_large(struct mutator *m, uintptr_t object, lxr_type type, size_t bytes);
bool finish_large(struct mutator *m);

void retire_regions(struct mutator *m);

/* For an attached thread whose gate is open: the small object around an address that has yet to
 * be promoted, or 0. It takes time in proportion to the number of regions that are newer than that
 * object's. */
uintptr_t find_young(struct world *world, uintptr_t address);

#endif
