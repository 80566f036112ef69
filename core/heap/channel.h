/* Channels carry batches of references or slots between threads, phases and plugins. A thread
 * fills or empties one packet at a time through its own lane. */
#ifndef LXR_CHANNEL_H
#define LXR_CHANNEL_H

#include "base/sync.h"

#define PACKET_BYTES (8 * KIB)
#define PACKET_ITEMS (PACKET_BYTES / sizeof(uintptr_t) - 2)

struct packet {
    struct packet *next;
    size_t count;
    uintptr_t items[PACKET_ITEMS];
};

/* Packets come from address space reserved at the start, so a collection needs no malloc. The
 * lowest free one goes first, so that the free ones gather in whole pages, which can be returned.
 */
struct packet_pool {
    struct lock lock;
    struct packet *arena;
    size_t capacity;   /* a multiple of GROUP_PACKETS */
    size_t open_count; /* the packets at its start that are writable */

    /* A bit for each free packet below the high-water mark. All of a page are cold, or none. */
    struct packet_group {
        uint64_t warm; /* resident */
        uint64_t cold; /* with the kernel */
    } * groups;
    size_t group_count;
    size_t first_warm; /* no group below it has a warm packet */
    size_t first_cold; /* or a cold one */
    size_t warm_count;
    uint64_t busy_bytes; /* in packets that are not free */
};
#define GROUP_PACKETS ((size_t)64)

enum channel_flags {
    CHANNEL_PAIRS = 1,  /* items come in twos */
    CHANNEL_OBJECTS = 2 /* holds mature objects across pauses: whoever moves one updates them */
};

struct channel {
    struct lock lock;
    unsigned flags;
    unsigned index; /* of its lane in each worker */
    struct packet *packets;
    struct packet_pool *pool;
    const char *name;
    size_t packet_count;

    /* For a channel whose reader can do without it: once it has this many packets, unless that is
     * 0, further items are lost. */
    size_t most_packets;
    bool has_lost;
};

struct lane {
    uintptr_t *top;
    uintptr_t *bottom;
    uintptr_t *end;
    struct channel *channel;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
/* For channels that no other thread is using, once the lanes are flushed. No `break`. */
#define FOR_EACH_PACKET(each, channel)                                                             \
    for (struct packet *each = (channel)->packets; each; (each) = (each)->next)
#define FOR_EACH_ITEM(item, channel)                                                               \
    FOR_EACH_PACKET (packet_, channel)                                                             \
        for (uintptr_t *item = packet_->items; (item) < packet_->items + packet_->count;           \
             (item) += (channel)->flags & CHANNEL_PAIRS ? 2 : 1)
/* NOLINTEND(bugprone-macro-parentheses) */

INLINE bool channel_is_empty(const struct channel *channel)
{
    return !LOAD(&channel->packets);
}

/* Asserts its invariants. No other thread may be using it. */
void channel_check(const struct channel *channel);

void channel_clear(struct channel *channel);

/* Puts all packets in front of those of `to`, together and in reverse order. So what one lane has
 * filled `from` with is then visited in the order in which it was pushed. */
void channel_move(struct channel *to, struct channel *from);

/* Makes `bytes` of packets writable before a collection needs them. False if the kernel refuses. */
bool packet_pool_open(struct packet_pool *pool, size_t bytes);

/* The free packets that are still resident; and returning pages of them until only
 * `kept_bytes` are left, or every page has a packet in use. */
size_t packet_pool_spare_bytes(struct packet_pool *pool);
void packet_pool_trim(struct packet_pool *pool, size_t kept_bytes);

size_t packet_pool_bytes(struct packet_pool *pool);

/* Publishes what the lane holds. */
void lane_flush(struct lane *lane);

/* The same, and gives up its packet even if that is empty. */
void lane_close(struct lane *lane);

/* The same, but adds the items to the channel's latest packet if they fit. */
void lane_merge(struct lane *lane);

/* Moves the items to the front of the latest packet of `to`, if they fit. */
void lane_prepend(struct lane *lane, struct channel *to);

/* Publishes a full packet, and takes an empty one. */
void lane_renew(struct lane *lane);

/* Publishes the older half of what the lane holds. */
void lane_split(struct lane *lane);

/* Publishes about half of the work that the lane's items stand for. */
void lane_share(struct lane *lane);

/* Replaces an empty packet with a published one, if there is any. */
bool lane_refill(struct lane *lane);

INLINE size_t lane_count(const struct lane *lane)
{
    return ((uintptr_t)lane->top - (uintptr_t)lane->bottom) / sizeof(uintptr_t);
}

INLINE bool lane_is_empty(const struct lane *lane)
{
    return lane->top == lane->bottom;
}

/* Whether there is an item to pop, if need be from a published packet. */
INLINE bool lane_has_more(struct lane *lane)
{
    return !lane_is_empty(lane) || lane_refill(lane);
}

INLINE void lane_push(struct lane *lane, uintptr_t item)
{
    if (RARELY(lane->top == lane->end))
        lane_renew(lane);
    *lane->top++ = item;
}

INLINE void lane_push_pair(struct lane *lane, uintptr_t first, uintptr_t second)
{
    lane_push(lane, first);
    *lane->top++ = second;
}
_Static_assert(PACKET_ITEMS % 2 == 0, "a pair never straddles packets");

INLINE uintptr_t lane_pop(struct lane *lane)
{
    DEBUG_ASSERT(!lane_is_empty(lane), "nothing is taken from an empty lane");
    return *--lane->top;
}

#endif
