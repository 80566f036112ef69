#include "lib/key_index.h"

#include "base/memory.h"

#include <sys/mman.h>

#define MAX_LOAD 4 /* waiters to a bucket */
#define WAITER_ITEMS (sizeof(struct waiter) / sizeof(uintptr_t))

static struct waiter **bucket_for(const struct key_index *index, uintptr_t key)
{
    return &index->buckets[scatter(key) & (index->capacity - 1)];
}

static void push(struct waiter **list, struct waiter *waiter)
{
    waiter->next = *list;
    *list = waiter;
}

static void free_buckets(struct waiter **buckets, size_t capacity)
{
    if (capacity > FIRST_BUCKETS)
        munmap((void *)buckets, capacity * sizeof(struct waiter *));
}

static void grow(struct key_index *index, size_t count)
{
    struct waiter **old = index->buckets;
    size_t old_capacity = index->capacity;
    size_t capacity = old_capacity;
    while (capacity < count)
        capacity *= 2;
    void *buckets = capacity > old_capacity ? memory_map(capacity * sizeof(struct waiter *)) : NULL;
    if (!buckets)
        return;
    index->buckets = (struct waiter **)buckets;
    index->capacity = capacity;
    for (size_t i = 0; i < old_capacity; i++)
        for (struct waiter *waiter = old[i], *next; waiter; waiter = next) {
            next = waiter->next;
            push(bucket_for(index, waiter->key), waiter);
        }
    free_buckets(old, old_capacity);
}

void key_index_open(struct key_index *index, struct packet_pool *pool, size_t expected_count)
{
    *index = (struct key_index){.buckets = index->first_buckets,
                                .capacity = FIRST_BUCKETS,
                                .storage.pool = pool,
                                .lane.channel = &index->storage};
    grow(index, expected_count / MAX_LOAD);
}

void key_index_close(struct key_index *index)
{
    if (!index->buckets)
        return;
    free_buckets(index->buckets, index->capacity);
    lane_close(&index->lane);
    channel_clear(&index->storage);
    index->buckets = NULL;
}

void key_index_add(struct key_index *index, uintptr_t key, uintptr_t item)
{
    if (++index->count == index->capacity * MAX_LOAD + 1)
        grow(index, index->count);
    if (!index->lane.top || (size_t)(index->lane.end - index->lane.top) < WAITER_ITEMS)
        lane_renew(&index->lane);
    struct waiter *waiter = (struct waiter *)index->lane.top;
    index->lane.top += WAITER_ITEMS;
    *waiter = (struct waiter){key, item, NULL};
    push(bucket_for(index, key), waiter);
}

struct waiter *key_index_take(struct key_index *index, uintptr_t key)
{
    struct waiter *taken = NULL;
    for (struct waiter **link = bucket_for(index, key); *link;) {
        struct waiter *waiter = *link;
        if (waiter->key != key) {
            link = &waiter->next;
            continue;
        }
        *link = waiter->next;
        push(&taken, waiter);
    }
    return taken;
}
