#include "base/page_map.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Bits of an entry: see the kernel's admin-guide/mm/pagemap. */
#define PAGE_IS_PRESENT (1ULL << 63)
#define PAGE_IS_SWAPPED (1ULL << 62)

/* In a line of `maps`, after the permissions: private, with no offset, device or inode. */
#define ANONYMOUS "p 00000000 00:00 0"
#define LINE_START_BYTES 96 /* these hold all but the file's name */

static int descriptor_of(struct page_file *file)
{
    lock_acquire(&file->lock);
    if (!file->was_tried)
        file->descriptor = open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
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
    return map->count ? map->entries[page - map->first_page] : PAGE_IS_PRESENT;
}

bool page_map_may_hold_data(struct page_map *map, uintptr_t address)
{
    return entry_for(map, address) & (PAGE_IS_PRESENT | PAGE_IS_SWAPPED);
}

/* The line is "START-END rw-p OFFSET DEVICE INODE". Without memory the range is left out. */
static void note_if_private(struct page_file *file, char *line)
{
    struct range range = {strtoull(line, &line, 16), 0};
    range.end = strtoull(line + 1, &line, 16);
    if (strlen(line) < sizeof " rw-" || strncmp(line + 4, ANONYMOUS, strlen(ANONYMOUS)) != 0)
        return;
    if (file->count && file->private_ranges[file->count - 1].end == range.start)
        file->private_ranges[file->count - 1].end = range.end;
    else if (grow_array(&file->private_ranges, &file->capacity, file->count, sizeof range))
        file->private_ranges[file->count++] = range;
}

/* It avoids stdio, whose list of streams a blocked thread may have locked. */
static void list_private_ranges(struct page_file *file)
{
    int saved = errno;
    int maps = open("/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
    char text[2 * KIB];
    char line[LINE_START_BYTES];
    size_t length = 0;
    for (ssize_t bytes; maps >= 0 && (bytes = read(maps, text, sizeof text)) > 0;) {
        for (const char *at = text; at < text + bytes; at++) {
            if (*at == '\n') {
                line[length] = '\0';
                note_if_private(file, line);
                length = 0;
            } else if (length < sizeof line - 1) {
                line[length++] = *at;
            }
        }
    }
    if (maps >= 0)
        close(maps);
    errno = saved;
}

static int compare_with_range(const void *address, const void *element)
{
    const struct range *range = element;
    return (*(const uintptr_t *)address >= range->end) -
           (*(const uintptr_t *)address < range->start);
}

bool page_file_is_private(struct page_file *file, struct range range)
{
    lock_acquire(&file->lock);
    if (!file->has_listed)
        list_private_ranges(file);
    file->has_listed = true;
    lock_release(&file->lock);
    const struct range *around = file->count
                                     ? bsearch(&range.start, file->private_ranges, file->count,
                                               sizeof range, compare_with_range)
                                     : NULL;
    return around && range.end <= around->end;
}

void page_file_close(const struct page_file *file)
{
    if (file->was_tried && file->descriptor >= 0)
        close(file->descriptor);
    free(file->private_ranges);
}
