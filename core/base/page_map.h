/* Which of the process's pages have never been written, as /proc/self/pagemap tells. */
#ifndef LXR_PAGE_MAP_H
#define LXR_PAGE_MAP_H

#include "base/sync.h"

/* Opened when it is first needed, by any thread. It starts as zero. */
struct page_file {
    struct lock lock;
    bool was_tried;
    int descriptor;
};

#define PAGE_MAP_ENTRIES 128

/* One thread's view of a stretch of it, for as long as no page can be written. */
struct page_map {
    struct page_file *file;
    size_t first_page;
    size_t count;
    uint64_t entries[PAGE_MAP_ENTRIES];
};

INLINE void page_map_start(struct page_map *map, struct page_file *file)
{
    map->file = file;
    map->first_page = map->count = 0;
}

/* False only for a page that is neither in memory nor in swap. Private memory is zero there. */
bool page_map_may_hold_data(struct page_map *map, uintptr_t address);

/* Shared memory keeps its data without a sign of it here. */
bool page_map_is_private(struct page_map *map, uintptr_t address);

void page_file_close(const struct page_file *file);

#endif
