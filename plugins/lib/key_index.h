/* Ephemerons that wait for their keys, indexed by key, so that a chain of them in any order takes
 * linear time. For one thread at a time. */
#ifndef LXR_KEY_INDEX_H
#define LXR_KEY_INDEX_H

#include "heap/heap.h"

#define FIRST_BUCKETS 64

struct waiter {
    uintptr_t key;
    uintptr_t item; /* the user's */
    struct waiter *next;
};

struct key_index {
    struct waiter **buckets; /* NULL while it is closed */
    size_t capacity;
    size_t count;
    struct channel storage; /* of the waiters */
    struct lane lane;
    struct waiter *first_buckets[FIRST_BUCKETS];
};

/* It grows as needed, but that takes time in proportion to its size. Without memory for the buckets
 * it is only slower. */
void key_index_open(struct key_index *index, struct packet_pool *pool, size_t expected_count);
void key_index_close(struct key_index *index);

void key_index_add(struct key_index *index, uintptr_t key, uintptr_t item);

/* Removes those that wait for the key, and returns them as a list. */
struct waiter *key_index_take(struct key_index *index, uintptr_t key);

#endif
