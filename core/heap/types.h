/* The table of types, which grows in place so that the collector reads it without a lock. */
#ifndef LXR_TYPES_H
#define LXR_TYPES_H

#include <lxr/base.h>

void types_open(lxr_heap *heap);
void types_close(lxr_heap *heap);

#endif
