/* Which of the process's pages are sure to be zero, as /proc tells. A scan of a stack skips them.
 * Where /proc cannot be read, no page is. */
#ifndef LXR_PAGE_MAP_H
#define LXR_PAGE_MAP_H

#include "base/memory.h"

/* What the threads of one scan share. It starts as zero, and each half is filled on first use. */
struct page_file {
    struct lock lock;
    bool was_tried;
    int descriptor;

    bool has_listed;
    struct range *private_ranges; /* in order of address */
    size_t count;
    size_t capacity;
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

/* False only for a page that is neither in memory nor in swap. */
bool page_map_may_hold_data(struct page_map *map, uintptr_t address);

/* Whether all of the range is private and belongs to no file. Other memory keeps data in pages that
 * page_map_may_hold_data denies. The first call takes time in proportion to all mappings. */
bool page_file_is_private(struct page_file *file, struct range range);

void page_file_close(const struct page_file *file);

#endif
