/* While the heap grows, the concurrent thread faults in the blocks just above its high-water mark,
 * and their side tables, so that neither mutators nor pauses wait for the kernel. It changes no
 * byte and needs no lock. */
#ifndef LXR_PREFAULT_H
#define LXR_PREFAULT_H

#include <lxr/base.h>

struct storage;

struct prefault {
    uint64_t copy_percent; /* of the last epoch's bytes, that its pause copied */
    uint64_t copied_bytes; /* in all, up to that pause */
    uintptr_t top;         /* the high-water mark at the last pause */
    uintptr_t wanted;
    uintptr_t done;
};

/* At the end of a pause. Returns whether there is something to do. */
bool prefault_plan(struct storage *storage, bool is_explicit);

/* Does a part of it, if there is any. */
bool prefault_step(struct storage *storage);

/* For a thread that is about to stop the others: does those steps that the pause may depend on. */
void prefault_for_pause(struct storage *storage);

#endif
