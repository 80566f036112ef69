/* Memory that is freed all at once, so that no error path has anything to undo. */
#ifndef LXR_CONFIG_POOL_H
#define LXR_CONFIG_POOL_H

#include <stdbool.h>
#include <stddef.h>

/* Starts zeroed. A caller that gets NULL just returns failure: the pool's owner reports it. */
struct pool {
    struct pool_chunk *chunks;
    bool exhausted; /* some allocation failed */
};

/* Zeroed, and aligned for any type. */
void *pooled_array(struct pool *pool, size_t count, size_t element_bytes);

/* Zeroed, and on cache lines of its own. */
void *pooled_state(struct pool *pool, size_t bytes);

/* A terminated copy of `length` bytes. */
char *pooled_copy(struct pool *pool, const char *text, size_t length);

char *pooled_format(struct pool *pool, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void pool_release(struct pool *pool);

#endif
