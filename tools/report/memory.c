/* Allocation that cannot fail. */
#include "report/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void *granted(void *memory)
{
    if (!memory) {
        fputs("lxr: out of memory; use a shorter trace, a smaller snapshot or a larger machine\n",
              stderr);
        exit(1);
    }
    return memory;
}

void *allocate(size_t count, size_t item_bytes)
{
    return granted(calloc(count ? count : 1, item_bytes));
}

char *formatted(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return granted(length < 0 ? NULL : text);
}

void *list_grow(void *items, size_t count, size_t item_bytes)
{
    if ((count & (count - 1)) != 0)
        return items;
    return granted(reallocarray(items, count ? 2 * count : 1, item_bytes));
}
