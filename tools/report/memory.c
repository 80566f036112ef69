/* Allocation that cannot fail. */
#include "report/memory.h"

#include <stdio.h>
#include <stdlib.h>

void *granted(void *memory)
{
    if (!memory) {
        fputs("lxr report: out of memory; record a shorter trace\n", stderr);
        exit(1);
    }
    return memory;
}

void *allocate(size_t count, size_t item_bytes)
{
    return granted(calloc(count ? count : 1, item_bytes));
}

void *list_grow(void *items, size_t count, size_t item_bytes)
{
    if ((count & (count - 1)) != 0)
        return items;
    return granted(reallocarray(items, count ? 2 * count : 1, item_bytes));
}
