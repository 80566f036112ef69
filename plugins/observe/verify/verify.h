/* Checks the heap before and after the collector's part of every pause, with tables of its own. */
#ifndef LXR_VERIFY_H
#define LXR_VERIFY_H

#include "heap/visitor.h"
#include "lib/promotion.h"
#include "threads/barrier.h"

struct verify {
    struct heap *heap;
    const struct liveness *liveness;     /* NULL if nothing is ever mature */
    const struct barrier *barrier;       /* may be NULL */
    const struct weak_reads *weak_reads; /* may be NULL */
    const struct promotion *promotion;   /* may be NULL */
    const struct root_set *roots;
    bool after;                           /* the collector's part */
    bool reported_untagged[TYPE_INDEXES]; /* by the holder's type; the first is for roots */
    struct channel *queue;
    struct channel *visited;
    struct bitmap seen;
    struct bitmap young;  /* where this epoch's objects start */
    struct bitmap logged; /* the slots in the log, and the headers of written objects */
    uintptr_t references; /* a saturating byte for each word: from the objects seen */
    uintptr_t
        shadow; /* as the last pause left it: each mature field; for a header, see callbacks.c */
};

INLINE uint8_t *references_to(const struct verify *self, uintptr_t object)
{
    return (uint8_t *)(self->references + word_index(object));
}

INLINE slot_word *shadow_of(const struct verify *self, const slot_word *slot)
{
    return (slot_word *)(self->shadow + (uintptr_t)slot);
}

INLINE const char *name_of(const struct verify *self, uintptr_t object)
{
    return type_name(self->heap->types, header_bits(object));
}

/* ---- callbacks.c ---- */

/* Sets the bits of the written objects in `logged`, and checks their snapshots; and clears those.
 */
void mark_written(const struct verify *self);
void unmark_written(const struct verify *self);

/* For a mature object that has a trace callback. */
void check_callback(const struct verify *self, uintptr_t object);

/* If an object's callback passes over a word of its own that refers to `lost`, says so. */
bool explain_missed_word(const struct verify *self, uintptr_t lost, char *text, size_t text_bytes);

/* ---- untagged.c ---- */

/* Before a pause, while `seen` and `visited` have what the verifier's trace has reached. */
void report_untagged(struct verify *self);

/* ---- retrace.c ---- */

/* Whether a mature or young object starts at the address, which is open. */
bool is_object(const struct verify *self, uintptr_t address);

/* Retraces from the roots, on one thread, and checks every object and reference that it meets. */
void retrace(struct verify *self, struct worker *worker);

#endif
