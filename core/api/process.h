/* The process's list of heaps, which fork and exit have to find. */
#ifndef LXR_PROCESS_H
#define LXR_PROCESS_H

#include <lxr/base.h>

/* Before the first heap does anything. Returns false without memory. */
bool process_handle_forks(void);

void process_add_heap(lxr_heap *heap);
void process_remove_heap(lxr_heap *heap);
size_t process_heap_count(void);
uint64_t process_next_heap_number(void);

#endif
