/* Who may move a young object. A worker leases a stretch of addresses, and then moves objects out
 * of it with plain stores: survivors lie together, so one atomic operation serves many. A worker
 * holds one lease at most, for microseconds, and waits for none while it does. */
#ifndef LXR_LEASES_H
#define LXR_LEASES_H

#include "base/sync.h"

#define LEASE_SHIFT 16
#define LEASES 1024 /* distant stretches share one */

struct lease {
    uint32_t taken;
} __attribute__((aligned(CACHE_LINE_BYTES)));

INLINE struct lease *lease_for(struct lease *leases, uintptr_t object)
{
    return &leases[(object >> LEASE_SHIFT) % LEASES];
}

/* Acquires the headers that earlier holders wrote, which lease_end releases. */
INLINE bool lease_try(struct lease *lease)
{
    YIELD("lease");
    if (!LOAD(&lease->taken) && !__atomic_exchange_n(&lease->taken, 1, __ATOMIC_ACQUIRE))
        return true;
    YIELD("lease-refused");
    return false;
}

INLINE void lease_end(struct lease *lease)
{
    if (lease)
        STORE_RELEASE(&lease->taken, 0);
}

/* Ends `held`, if any. Returns `wanted`, or NULL if another worker has it. */
INLINE struct lease *lease_exchange(struct lease *held, struct lease *wanted)
{
    lease_end(held);
    return lease_try(wanted) ? wanted : NULL;
}

#endif
