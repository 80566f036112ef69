#include "heap/channel.h"

#include "base/bits.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

#define DEALT_ITEMS 64
#define OPEN_STEP_PACKETS ((size_t)128)

static bool open_packets(struct packet_pool *pool, size_t count)
{
    count = MIN(round_up(count, OPEN_STEP_PACKETS), pool->capacity);
    if (count <= pool->open_count)
        return true;
    if (!memory_open((uintptr_t)pool->groups, count / GROUP_PACKETS * sizeof *pool->groups) ||
        !memory_open((uintptr_t)pool->arena, count * PACKET_BYTES))
        return false;
    pool->open_count = count;
    return true;
}

bool packet_pool_open(struct packet_pool *pool, size_t bytes)
{
    lock_acquire(&pool->lock);
    bool opened = open_packets(pool, bytes / PACKET_BYTES);
    lock_release(&pool->lock);
    return opened;
}

/* A page may be larger than a packet. */
static size_t page_packets(void)
{
    return MIN(MAX(memory_page_bytes() / PACKET_BYTES, 1), GROUP_PACKETS);
}

/* Makes the lowest cold page warm. Returns false if there is none, and no room for more. */
static bool warm_a_page(struct packet_pool *pool)
{
    while (pool->first_cold < pool->group_count && !pool->groups[pool->first_cold].cold)
        pool->first_cold++;
    if (pool->first_cold == pool->group_count) {
        size_t count = (pool->group_count + 1) * GROUP_PACKETS;
        if (count > pool->capacity || !open_packets(pool, count))
            return false;
        pool->groups[pool->group_count++].cold = UINT64_MAX;
    }
    struct packet_group *group = &pool->groups[pool->first_cold];
    group->warm = low_bits(page_packets()) << lowest_bit(group->cold);
    group->cold -= group->warm;
    pool->warm_count = page_packets();
    pool->first_warm = pool->first_cold;
    return true;
}

static struct packet *packet_new(struct packet_pool *pool)
{
    struct packet *packet = NULL;
    lock_acquire(&pool->lock);
    if (pool->warm_count || warm_a_page(pool)) {
        while (!pool->groups[pool->first_warm].warm)
            pool->first_warm++;
        uint64_t *warm = &pool->groups[pool->first_warm].warm;
        packet = &pool->arena[pool->first_warm * GROUP_PACKETS + lowest_bit(*warm)];
        *warm &= *warm - 1;
        pool->warm_count--;
    }
    STORE(&pool->busy_bytes, pool->busy_bytes + PACKET_BYTES);
    lock_release(&pool->lock);
    /* The arena covers the heap's own slots; only a vast number of roots can outgrow it. */
    if (!packet && !(packet = malloc(sizeof *packet)))
        fatal("no memory for the collector's work queues");
    return packet;
}

static void packet_free(struct packet_pool *pool, struct packet *packet)
{
    size_t index = ((uintptr_t)packet - (uintptr_t)pool->arena) / PACKET_BYTES;
    if (index >= pool->capacity)
        free(packet);
    lock_acquire(&pool->lock);
    if (index < pool->capacity) {
        pool->groups[index / GROUP_PACKETS].warm |= 1ULL << index % GROUP_PACKETS;
        pool->first_warm = MIN(pool->first_warm, index / GROUP_PACKETS);
        pool->warm_count++;
    }
    STORE(&pool->busy_bytes, pool->busy_bytes - PACKET_BYTES);
    lock_release(&pool->lock);
}

size_t packet_pool_spare_bytes(struct packet_pool *pool)
{
    lock_acquire(&pool->lock);
    size_t bytes = pool->warm_count * PACKET_BYTES;
    lock_release(&pool->lock);
    return bytes;
}

/* Returns the page that starts with packet `index` to the kernel, if all of it is warm. */
static void cool_page(struct packet_pool *pool, size_t index, size_t count)
{
    struct packet_group *group = &pool->groups[index / GROUP_PACKETS];
    uint64_t page = low_bits(count) << index % GROUP_PACKETS;
    if ((group->warm & page) != page)
        return;
    memory_discard((uintptr_t)&pool->arena[index], count * PACKET_BYTES);
    group->warm -= page;
    group->cold += page;
    pool->warm_count -= count;
    pool->first_cold = MIN(pool->first_cold, index / GROUP_PACKETS);
}

/* From the top down, and with the lock held for a page at a time, as mutators need it to log. */
void packet_pool_trim(struct packet_pool *pool, size_t kept_bytes)
{
    size_t count = page_packets();
    lock_acquire(&pool->lock);
    for (size_t end = pool->group_count * GROUP_PACKETS;
         end && pool->warm_count * PACKET_BYTES > kept_bytes;) {
        bool has_warm = pool->groups[(end - 1) / GROUP_PACKETS].warm;
        end = has_warm ? end - count : (end - 1) / GROUP_PACKETS * GROUP_PACKETS;
        cool_page(pool, end, count);
        lock_release(&pool->lock);
        lock_acquire(&pool->lock);
    }
    lock_release(&pool->lock);
}

size_t packet_pool_bytes(struct packet_pool *pool)
{
    return LOAD(&pool->busy_bytes) + packet_pool_spare_bytes(pool);
}

static void channel_put(struct channel *channel, struct packet *packet)
{
    lock_acquire(&channel->lock);
    packet->next = channel->packets;
    STORE(&channel->packets, packet);
    STORE(&channel->packet_count, channel->packet_count + 1);
    lock_release(&channel->lock);
}

static struct packet *channel_take(struct channel *channel)
{
    if (channel_is_empty(channel))
        return NULL;
    lock_acquire(&channel->lock);
    struct packet *packet = channel->packets;
    if (packet) {
        STORE(&channel->packets, packet->next);
        STORE(&channel->packet_count, channel->packet_count - 1);
    }
    lock_release(&channel->lock);
    return packet;
}

void channel_check(const struct channel *channel)
{
    FOR_EACH_PACKET (packet, channel) {
        ASSERT(packet->count - 1 < PACKET_ITEMS,
               "a published packet is neither empty nor overfull");
        ASSERT(!(channel->flags & CHANNEL_PAIRS) || packet->count % 2 == 0, "pairs come whole");
    }
}

void channel_clear(struct channel *channel)
{
    for (struct packet *packet; (packet = channel_take(channel));)
        packet_free(channel->pool, packet);
}

void channel_move(struct channel *to, struct channel *from)
{
    ASSERT(!((to->flags ^ from->flags) & CHANNEL_PAIRS), "pairs move only to a channel of pairs");
    struct packet *last = channel_take(from);
    if (!last)
        return;
    struct packet *first = last;
    size_t count = 1;
    for (struct packet *packet; (packet = channel_take(from)); first = packet, count++)
        packet->next = first;
    lock_acquire(&to->lock);
    last->next = to->packets;
    STORE(&to->packets, first);
    STORE(&to->packet_count, to->packet_count + count);
    lock_release(&to->lock);
}

static void lane_open(struct lane *lane, struct packet *packet, size_t count)
{
    lane->bottom = packet->items;
    lane->top = packet->items + count;
    lane->end = packet->items + PACKET_ITEMS;
}

void lane_close(struct lane *lane)
{
    if (!lane->bottom)
        return;
    struct packet *packet =
        (struct packet *)((char *)lane->bottom - offsetof(struct packet, items));
    packet->count = lane_count(lane);
    if (packet->count)
        channel_put(lane->channel, packet);
    else
        packet_free(lane->channel->pool, packet);
    lane->top = lane->bottom = lane->end = NULL;
}

void lane_prepend(struct lane *lane, struct channel *to)
{
    size_t count = lane_count(lane);
    if (!count)
        return;
    lock_acquire(&to->lock);
    struct packet *latest = to->packets;
    if (latest && latest->count + count <= PACKET_ITEMS) {
        memmove(latest->items + count, latest->items, latest->count * sizeof(uintptr_t));
        memcpy(latest->items, lane->bottom, count * sizeof(uintptr_t));
        latest->count += count;
        lane->top = lane->bottom;
    }
    lock_release(&to->lock);
}

void lane_merge(struct lane *lane)
{
    lane_prepend(lane, lane->channel);
    lane_close(lane);
}

void lane_flush(struct lane *lane)
{
    if (!lane_is_empty(lane))
        lane_close(lane);
}

void lane_renew(struct lane *lane)
{
    ASSERT(lane->channel, "items go only to a channel that some plugin has opened");
    struct channel *channel = lane->channel;
    if (RARELY(channel->most_packets) && lane->bottom &&
        LOAD(&channel->packet_count) >= channel->most_packets) {
        STORE(&channel->has_lost, true);
        lane->top = lane->bottom;
        return;
    }
    lane_close(lane);
    lane_open(lane, packet_new(lane->channel->pool), 0);
}

void lane_split(struct lane *lane)
{
    size_t count = lane_count(lane);
    size_t half = count / 2 & (lane->channel->flags & CHANNEL_PAIRS ? ~(size_t)1 : SIZE_MAX);
    if (!half)
        return;
    struct packet *packet = packet_new(lane->channel->pool);
    packet->count = half;
    memcpy(packet->items, lane->bottom, half * sizeof(uintptr_t));
    memmove(lane->bottom, lane->bottom + half, (count - half) * sizeof(uintptr_t));
    lane->top -= half;
    channel_put(lane->channel, packet);
}

/* A short lane is likely the stack of a depth-first search, where each item stands for more work
 * than all those above it. So it is dealt out in turns, and keeps the oldest. */
void lane_share(struct lane *lane)
{
    size_t count = lane_count(lane);
    if (count > DEALT_ITEMS || lane->channel->flags & CHANNEL_PAIRS) {
        lane_split(lane);
        return;
    }
    uintptr_t kept[DEALT_ITEMS / 2];
    for (size_t i = 0; i < count; i++)
        *(i % 2 ? &lane->bottom[i / 2] : &kept[i / 2]) = lane->bottom[i];
    memcpy(lane->bottom + count / 2, kept, (count + 1) / 2 * sizeof *kept);
    lane_split(lane);
}

bool lane_refill(struct lane *lane)
{
    struct packet *packet = channel_take(lane->channel);
    if (!packet)
        return false;
    lane_close(lane);
    lane_open(lane, packet, packet->count);
    return true;
}
