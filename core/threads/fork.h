/* The process's list of heaps, the library's only global state: fork and exit have to find them. */
#ifndef LXR_FORK_H
#define LXR_FORK_H

#include <lxr/base.h>

/* Returns false without memory. */
bool process_add_heap(lxr_heap *heap);
void process_remove_heap(lxr_heap *heap);
uint64_t process_next_heap_number(void);

#endif
