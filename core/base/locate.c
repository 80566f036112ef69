#include "base/locate.h"

#include "base/sync.h"

#include <link.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct search {
    uintptr_t address;
    struct location *location;
};

static void read_build_id(const struct dl_phdr_info *file, const ElfW(Phdr) * segment,
                          struct location *location)
{
    size_t alignment = segment->p_align == 8 ? 8 : 4;
    uintptr_t at = file->dlpi_addr + segment->p_vaddr;
    for (uintptr_t end = at + segment->p_memsz; at + sizeof(ElfW(Nhdr)) <= end;) {
        const ElfW(Nhdr) *note = (const ElfW(Nhdr) *)at;
        const uint8_t *id =
            (const uint8_t *)round_up(at + sizeof *note + note->n_namesz, alignment);
        at = round_up((uintptr_t)id + note->n_descsz, alignment);
        if (at > end || note->n_type != NT_GNU_BUILD_ID || note->n_namesz != sizeof "GNU" ||
            memcmp(note + 1, "GNU", sizeof "GNU") != 0 ||
            2 * (size_t)note->n_descsz >= sizeof location->build_id)
            continue;
        for (size_t i = 0; i < note->n_descsz; i++)
            (void)snprintf(location->build_id + 2 * i, 3, "%02x", id[i]);
    }
}

static bool find_segment(const struct dl_phdr_info *file, uintptr_t address,
                         struct location *location)
{
    for (size_t i = 0; i < file->dlpi_phnum; i++) {
        location->start = file->dlpi_addr + file->dlpi_phdr[i].p_vaddr;
        location->bytes = file->dlpi_phdr[i].p_type == PT_LOAD ? file->dlpi_phdr[i].p_memsz : 0;
        if (location_holds(location, address))
            return true;
    }
    location->bytes = 0;
    return false;
}

/* The loader has no name for the program itself. */
static void read_path(const struct dl_phdr_info *file, struct location *location)
{
    if (file->dlpi_name && *file->dlpi_name) {
        (void)snprintf(location->path, sizeof location->path, "%s", file->dlpi_name);
        return;
    }
    ssize_t length = readlink("/proc/self/exe", location->path, sizeof location->path - 1);
    location->path[MAX(length, 0)] = '\0';
}

static int search_file(struct dl_phdr_info *file, size_t file_bytes, void *context)
{
    (void)file_bytes;
    const struct search *search = context;
    struct location *location = search->location;
    if (!find_segment(file, search->address, location))
        return 0;
    location->offset = search->address - file->dlpi_addr;
    location->build_id[0] = '\0';
    read_path(file, location);
    for (size_t i = 0; i < file->dlpi_phnum; i++)
        if (file->dlpi_phdr[i].p_type == PT_NOTE)
            read_build_id(file, &file->dlpi_phdr[i], location);
    return 1;
}

bool locate(uintptr_t address, struct location *location)
{
    return dl_iterate_phdr(search_file, &(struct search){address, location}) != 0;
}
