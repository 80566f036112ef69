/* What the core needs of a write barrier, and tells it of the mutators. */
#ifndef LXR_BARRIER_H
#define LXR_BARRIER_H

#include "heap/component.h"

/* A lane whose packets stay together, and in order. */
struct sequence {
    struct lane lane;
    struct channel packets;
};

/* Where one mutator logs. See struct barrier for what each holds. */
struct logs {
    struct lane fields;
    struct lane weak;
    struct lane written;
    struct sequence snapshots;
    struct sequence edits;
    uintptr_t last_edited; /* the latest holder in `edits`, or 0 */
};

/* The low bits of a logged weak slot, and of an object in a snapshot or an edit. */
enum word_kind { WORD_STRONG, WORD_WEAK, WORD_KEY, WORD_VALUE, WORD_HOLDER, WORD_KIND_MASK = 7 };
#define EDIT_LOST 1U

#define LOG_RUN 1U

#define KEPT_SNAPSHOTS 8
#define KEPT_SNAPSHOT_WORDS 14

#define BARRIER_LOCKS 64
#define BARRIER_LOCK_SHIFT 12 /* the objects in so much memory share a lock */

struct barrier {
    void *state;

    /* The inline test's: mature fields not yet written in this epoch. The bit of a header stands
     * for all that the object's callback reads. */
    struct bitmap unlogged;

    /* Pairs: a written slot, and its value at the last pause. Or the first of 64 slots with LOG_RUN
     * added, and a bit for each that was written; their old values keep their counts. */
    struct channel *log;

    struct channel *weak_log; /* pairs: a weak field with its kind, and its old value */
    struct channel *written;  /* objects that were passed to lxr_will_write */

    /* In order: each written object as a WORD_HOLDER, and then the objects that its callback
     * visited before it was written, with their kinds. */
    struct channel *snapshots;

    /* In order: an object that was passed to lxr_will_replace as a WORD_HOLDER, and then objects
     * that it has gained, or with EDIT_LOST has lost. Its header stays armed, and has a bit in
     * `edited` until a snapshot is taken. */
    struct channel *edits;
    struct bitmap edited;
    bool has_edits; /* since the last pause; the table is not worth a cache miss otherwise */
    bool has_unfinished_edits; /* a fork may have lost a thread between a call and its change */

    /* The snapshots of some vast objects with few references, such as lists of numbers, that the
     * last round found unchanged. They save the next visit. Only that round writes them. */
    struct kept_snapshot {
        uintptr_t holder;
        size_t count;
        uintptr_t objects[KEPT_SNAPSHOT_WORDS];
    } kept[KEPT_SNAPSHOTS];
    size_t kept_count;

    /* See barrier_lock. */
    struct padded_lock {
        struct lock lock;
    } __attribute__((aligned(CACHE_LINE_BYTES))) * locks;

    /* On a mutator, before it writes: to `count` strong fields from `slots`; to a weak field or an
     * ephemeron; or to what the object's callback reads. Each logs at least what is unlogged of
     * that, and returns how many slots it should count as. */
    size_t (*record)(void *state, struct lane *log, uintptr_t object, slot_word *slots,
                     size_t count);
    size_t (*record_weak)(void *state, struct logs *logs, slot_word *key, slot_word *value);
    size_t (*record_object)(void *state, struct logs *logs, uintptr_t object);

    /* On a mutator: keeps the collector from running the object's callback until the next pause. */
    void (*begin_edit)(void *state, uintptr_t object);
};
INTERFACE(barrier, "overwritten-values")

/* The unlog bit of a header or of a weak key is cleared only under this lock, and no mutator writes
 * what the bit guards while it is set. So a collector thread that holds the lock and finds the bit
 * set has that data to itself, as the last pause left it. */
INLINE struct lock *barrier_lock(const struct barrier *barrier, uintptr_t address)
{
    return &barrier->locks[(scatter(address >> BARRIER_LOCK_SHIFT) >> 8) % BARRIER_LOCKS].lock;
}

/* For a collector's step, which keeps a lock for as long as its objects share that. It holds no
 * other, and ends with the second call. */
INLINE void release_barrier_lock(struct lock **held)
{
    if (*held)
        lock_release(*held);
    *held = NULL;
}

INLINE void hold_barrier_lock(const struct barrier *barrier, struct lock **held, uintptr_t address)
{
    struct lock *lock = barrier_lock(barrier, address);
    if (lock == *held)
        return;
    release_barrier_lock(held);
    lock_acquire(*held = lock);
}

/* Under barrier_lock: whether the object's callback would visit what it did at the last pause. */
INLINE bool is_unwritten(const struct barrier *barrier, uintptr_t object)
{
    return bit_test(barrier->unlogged, word_index(object)) &&
           !(LOAD(&barrier->has_edits) && bit_test(barrier->edited, word_index(object)));
}

/* Provided by a plugin that clears weak fields beside the mutators. */
struct weak_reads {
    void *state;
    bool filtered; /* fields may still name dead objects; it changes only in pauses */

    /* Any thread, while `filtered`: whether a weak field's word has to pass for NULL. */
    bool (*is_dead)(void *state, uintptr_t word);
};
INTERFACE(weak_reads, "weak-reads")

INLINE bool is_dead_word(const struct weak_reads *reads, uintptr_t word)
{
    return reads && RARELY(reads->filtered) && reads->is_dead(reads->state, word);
}

/* The core provides this. */
struct sole_mutator {
    /* The heap has one mutator, which may therefore write side tables without atomic operations
     * while its gate is closed. Read it with acquire: see world_join. */
    bool is_alone;
};
INTERFACE(sole_mutator, "sole-mutator")

#endif
