#include "base/page_map.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* Bits of an entry: see the kernel's admin-guide/mm/pagemap. */
#define PAGE_IS_PRESENT (1ULL << 63)
#define PAGE_IS_SWAPPED (1ULL << 62)
#define PAGE_IS_SHARED (1ULL << 61) /* or part of a file */

static int descriptor_of(struct page_file *file)
{
    lock_acquire(&file->lock);
    if (!file->was_tried)
        file->descriptor = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
    file->was_tried = true;
    lock_release(&file->lock);
    return file->descriptor;
}

/* Where the kernel does not tell, this gives the answer that leads to reading everything. */
static uint64_t entry_for(struct page_map *map, uintptr_t address)
{
    size_t page = address / memory_page_bytes();
    if (page - map->first_page >= map->count) {
        int saved = errno;
        int descriptor = descriptor_of(map->file);
        map->first_page = page - page % PAGE_MAP_ENTRIES;
        bool is_known = descriptor >= 0 &&
                        pread(descriptor, map->entries, sizeof map->entries,
                              (off_t)(map->first_page * sizeof(uint64_t))) == sizeof map->entries;
        map->count = is_known ? PAGE_MAP_ENTRIES : 0;
        errno = saved;
    }
    return map->count ? map->entries[page - map->first_page] : PAGE_IS_PRESENT | PAGE_IS_SHARED;
}

bool page_map_may_hold_data(struct page_map *map, uintptr_t address)
{
    return entry_for(map, address) & (PAGE_IS_PRESENT | PAGE_IS_SWAPPED);
}

/* Only the entry of a page in use tells, and reading the page makes it one. */
bool page_map_is_private(struct page_map *map, uintptr_t address)
{
    if (!page_map_may_hold_data(map, address) && memory_is_readable(address))
        map->count = 0;
    return page_map_may_hold_data(map, address) && !(entry_for(map, address) & PAGE_IS_SHARED);
}

void page_file_close(const struct page_file *file)
{
    if (file->was_tried && file->descriptor >= 0)
        close(file->descriptor);
}
