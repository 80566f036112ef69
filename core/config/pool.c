/* A pool is a list of separate allocations, so that sanitizers see the bounds of each. */
#include "config/pool.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STATE_ALIGNMENT = 64 };

struct pool_chunk {
    struct pool_chunk *next;
    max_align_t data[];
};

static void *exhaust(struct pool *pool)
{
    pool->exhausted = true;
    return NULL;
}

void *pooled_array(struct pool *pool, size_t count, size_t element_bytes)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, element_bytes, &bytes) || bytes > SIZE_MAX / 4)
        return exhaust(pool);
    struct pool_chunk *chunk = calloc(1, sizeof *chunk + bytes);
    if (!chunk)
        return exhaust(pool);
    chunk->next = pool->chunks;
    pool->chunks = chunk;
    return chunk->data;
}

void *pooled_state(struct pool *pool, size_t bytes)
{
    char *start = pooled_array(pool, bytes / STATE_ALIGNMENT + 2, STATE_ALIGNMENT);
    return start ? start + (-(uintptr_t)start & (STATE_ALIGNMENT - 1)) : NULL;
}

char *pooled_copy(struct pool *pool, const char *text, size_t length)
{
    char *copy = pooled_array(pool, length + 1, 1);
    return copy ? memcpy(copy, text, length) : NULL;
}

char *pooled_format(struct pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = length < 0 ? exhaust(pool) : pooled_array(pool, (size_t)length + 1, 1);
    if (!text)
        return NULL;
    va_start(arguments, format);
    (void)vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

void pool_release(struct pool *pool)
{
    while (pool->chunks) {
        struct pool_chunk *chunk = pool->chunks;
        pool->chunks = chunk->next;
        free(chunk);
    }
}
