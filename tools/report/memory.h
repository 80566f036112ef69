/* Memory for the report, which simply ends with a message if there is none. */
#ifndef LXR_TOOLS_REPORT_MEMORY_H
#define LXR_TOOLS_REPORT_MEMORY_H

#include <stddef.h>

/* Returns `memory`, unless that is NULL. */
void *granted(void *memory) __attribute__((returns_nonnull));

/* Zeroed, and never NULL. */
void *allocate(size_t count, size_t item_bytes) __attribute__((returns_nonnull));

/* Formats a string for the caller to free. */
char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* A growing array. Zeroed, it is empty; free `items` to release it. */
#define LIST(type)                                                                                 \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count;                                                                              \
    }

/* Makes room for item number `count`. The capacity is `count` rounded up to a power of two. */
void *list_grow(void *items, size_t count, size_t item_bytes) __attribute__((returns_nonnull));

#define LIST_ADD(list, item)                                                                       \
    do {                                                                                           \
        (list).items = list_grow((list).items, (list).count, sizeof *(list).items);                \
        (list).items[(list).count++] = (item);                                                     \
    } while (0)

#endif
