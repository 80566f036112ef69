/* Finds the directory of the shipped plugins, from the place that the library was loaded from. */
#include "config/builtin.h"
#include "config/config.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char plugin_directory[PATH_MAX]; /* written once, while loading; empty if unknown */

struct address_query {
    uintptr_t address;
    bool past_program; /* the program is listed first */
    const char *library;
};

static int match_address(struct dl_phdr_info *object, size_t object_bytes, void *data)
{
    (void)object_bytes;
    struct address_query *query = data;
    for (size_t i = 0; query->past_program && i < object->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &object->dlpi_phdr[i];
        uintptr_t offset = query->address - (object->dlpi_addr + segment->p_vaddr);
        if (segment->p_type == PT_LOAD && offset < segment->p_memsz)
            query->library = object->dlpi_name;
    }
    query->past_program = true;
    return query->library != NULL;
}

/* The file of the shared object that holds `address`; NULL for the program itself. */
static const char *library_holding(const void *address)
{
    struct address_query query = {.address = (uintptr_t)address};
    dl_iterate_phdr(match_address, &query);
    return query.library;
}

static void cut_last_component(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        *slash = '\0';
}

/* This code is in the shared library or in one of lxr's tools. A tool asks the library that it is
 * linked to, and without one takes itself to be in a folder beside lib/. */
static void find_plugin_directory(void)
{
    const char *library = library_holding(plugin_directory);
    if (!library)
        library = library_holding(dlsym(RTLD_NEXT, "lxr_version"));
    char file[PATH_MAX];
    if (!realpath(library ? library : "/proc/self/exe", file))
        return;
    cut_last_component(file);
    if (!library)
        cut_last_component(file);
    if (snprintf(plugin_directory, PATH_MAX, "%s%s/lxr", file, library ? "" : "/lib") >= PATH_MAX)
        *plugin_directory = '\0';
}

/* Runs while the library's name still leads to it: the name may be relative to a working directory
 * that the program will leave, or be a link that an upgrade will replace. A program with the static
 * library can be anywhere, so no directory near it is trusted to hold lxr's code. */
static __attribute__((constructor)) void remember_plugin_directory(void)
{
    int programs_errno = errno;
    if (!builtin_list())
        find_plugin_directory();
    errno = programs_errno;
}

bool config_plugin_directory(char *path, size_t path_bytes)
{
    return *plugin_directory &&
           (size_t)snprintf(path, path_bytes, "%s", plugin_directory) < path_bytes;
}
