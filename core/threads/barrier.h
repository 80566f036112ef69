/* What the core needs of a write barrier, and tells it of the mutators. */
#ifndef LXR_BARRIER_H
#define LXR_BARRIER_H

#include "heap/component.h"

/* Where one mutator logs. See struct barrier for what each holds. */
struct logs {
    struct lane fields;
    struct lane weak;
    struct lane written;
    struct lane snapshot;
    struct channel own_snapshots; /* keeps that lane's packets together, and in order */
};

/* The low bits of a logged weak slot, and of an object in a snapshot. */
enum word_kind { WORD_STRONG, WORD_WEAK, WORD_KEY, WORD_VALUE, WORD_KIND_MASK = 3 };

#define LOG_RUN 1U

#define BARRIER_LOCKS 64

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

    /* Pairs, in order. Each written object comes with a 0, and then what its callback visited at
     * the last pause: a slot, and its object with its kind. */
    struct channel *snapshots;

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
};
INTERFACE(barrier, "overwritten-values")

/* The unlog bit of a header or of a weak key is cleared only under this lock, and no mutator writes
 * what the bit guards while it is set. So a collector thread that holds the lock and finds the bit
 * set has that data to itself, as the last pause left it. */
INLINE struct lock *barrier_lock(const struct barrier *barrier, uintptr_t address)
{
    return &barrier->locks[(scatter(address) >> 8) % BARRIER_LOCKS].lock;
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
