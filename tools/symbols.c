/* Looks up symbols with libdw, in the file itself or in the debugging file that its build ID names.
 */
#include "symbols.h"

#include "report/names.h"

#include <elfutils/libdwfl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct symbol_file {
    struct symbol_file *next;
    char *path;
    char *build_id;
    Dwfl *session;
    Dwfl_Module *module; /* NULL if the file is of no use */
};

static bool has_build_id(Dwfl_Module *module, const char *wanted)
{
    const unsigned char *id = NULL;
    GElf_Addr address;
    int length = dwfl_module_build_id(module, &id, &address);
    if (length < 0 || strlen(wanted) != 2 * (size_t)length)
        return false;
    for (size_t i = 0; i < (size_t)length; i++) {
        char digits[3];
        snprintf(digits, sizeof digits, "%02x", id[i]);
        if (memcmp(wanted + 2 * i, digits, 2) != 0)
            return false;
    }
    return true;
}

/* Returns what is wrong with the file, or NULL. */
static const char *open_module(struct symbol_file *file)
{
    static const Dwfl_Callbacks callbacks = {.find_debuginfo = dwfl_build_id_find_debuginfo};
    struct stat status;
    if (stat(file->path, &status) != 0 || !S_ISREG(status.st_mode))
        return "there is no such file";
    file->session = granted(dwfl_begin(&callbacks));
    Dwfl_Module *module = dwfl_report_elf(file->session, file->path, file->path, -1, 0, true);
    dwfl_report_end(file->session, NULL, NULL);
    if (!module)
        return "it cannot be read as an ELF file";
    if (!has_build_id(module, file->build_id))
        return "it has been rebuilt or replaced";
    file->module = module;
    return NULL;
}

static const struct symbol_file *file_for(struct symbols *symbols, const char *path,
                                          const char *build_id)
{
    for (const struct symbol_file *file = symbols->files; file; file = file->next)
        if (strcmp(file->path, path) == 0 && strcmp(file->build_id, build_id) == 0)
            return file;
    struct symbol_file *file = allocate(1, sizeof *file);
    *file = (struct symbol_file){.next = symbols->files,
                                 .path = granted(strdup(path)),
                                 .build_id = granted(strdup(build_id))};
    symbols->files = file;
    const char *problem = open_module(file);
    if (problem) {
        char *shown = printable_copy(path);
        fprintf(stderr, "lxr: no symbols from %s: %s; put back the file that ran\n", shown,
                problem);
        free(shown);
    }
    return file;
}

struct symbol symbol_at(struct symbols *symbols, const char *path, const char *build_id,
                        uint64_t offset)
{
    Dwfl_Module *module = file_for(symbols, path, build_id)->module;
    GElf_Off within = 0;
    GElf_Sym entry;
    const char *name =
        module ? dwfl_module_addrinfo(module, offset, &within, &entry, NULL, NULL, NULL) : NULL;
    /* A label without a size is only the nearest thing that has a name. */
    return name && within < entry.st_size ? (struct symbol){name, within} : (struct symbol){0};
}

void symbols_free(struct symbols *symbols)
{
    for (struct symbol_file *file; (file = symbols->files); free(file)) {
        symbols->files = file->next;
        dwfl_end(file->session);
        free(file->path);
        free(file->build_id);
    }
}
