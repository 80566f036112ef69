/* Finds and opens a plugin's file, and explains what the dynamic linker refuses. */
#include "config/module.h"

#include "base/fail.h"
#include "config/builtin.h"
#include "config/schema.h"
#include "config/shipped.h"
#include "config/suggest.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DESCRIPTOR "lxr_plugin_descriptor"

/* dlopen would map a cut-off file, such as one that the linker is still writing, and crash. */
static bool check_segments(int file, lxr_error *error)
{
    struct stat status;
    Elf64_Ehdr header;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) ||
        pread(file, &header, sizeof header, 0) != sizeof header ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
        return fail(error, "is not a plugin, nor any 64-bit shared object; build it with -shared");
    uint64_t file_bytes = (uint64_t)status.st_size;
    for (size_t i = 0; i < header.e_phnum; i++) {
        Elf64_Phdr segment;
        off_t offset = (off_t)(header.e_phoff + i * sizeof segment);
        if (pread(file, &segment, sizeof segment, offset) != sizeof segment ||
            segment.p_filesz > file_bytes || segment.p_offset > file_bytes - segment.p_filesz)
            return fail(error, "is cut short; build or copy it again");
    }
    return true;
}

static bool check_file(const char *path, lxr_error *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (file < 0)
        return fail(error, "cannot be opened: %m; check the file and its permissions");
    bool whole = check_segments(file, error);
    close(file);
    return whole;
}

static bool fail_linking(const char *path, lxr_error *error)
{
    const char *reason = dlerror();
    size_t length = strlen(path);
    if (!reason)
        reason = "out of memory";
    else if (strncmp(reason, path, length) == 0 && reason[length] == ':')
        reason = skip_blanks(reason + length + 1);
    return fail(error, "cannot be loaded: %.160s; %s", reason,
                strstr(reason, "undefined symbol")
                    ? "define it, or link the plugin with the library that does"
                    : "build it for this machine, and install the libraries that it needs");
}

/* The program is listed first, so this stops there. */
static int find_interpreter(struct dl_phdr_info *program, size_t program_bytes, void *found)
{
    (void)program_bytes;
    for (size_t i = 0; i < program->dlpi_phnum; i++)
        *(bool *)found |= program->dlpi_phdr[i].p_type == PT_INTERP;
    return 1;
}

/* In a fully static program, musl's dlopen always fails. glibc's gives the plugin a second C
 * library, which is not set up for the threads that would call it. */
static bool check_can_load(lxr_error *error)
{
    bool is_dynamic = false;
    dl_iterate_phdr(find_interpreter, &is_dynamic);
    return is_dynamic || fail(error, "cannot be loaded into a fully static program; use a shipped "
                                     "plugin, or link the program without -static");
}

static bool open_builtin(struct pool *pool, const char *name, struct module *module,
                         lxr_error *error)
{
    const lxr_plugin *descriptor = builtin_find(name);
    module->handle = (void *)descriptor;
    return descriptor_adopt(pool, descriptor, name, &module->plugin, error);
}

static bool open_file(struct pool *pool, const char *name, struct module *module, lxr_error *error)
{
    if (!check_can_load(error) || !check_file(module->path, error))
        return false;
    /* RTLD_NOW: an unresolved symbol is an error now, and not a crash in some later pause. */
    module->handle = dlopen(module->path, RTLD_NOW | RTLD_LOCAL);
    if (!module->handle)
        return fail_linking(module->path, error);
    const lxr_plugin *exported = dlsym(module->handle, DESCRIPTOR);
    if (!exported)
        return fail(error, "is not a plugin, as it does not export " DESCRIPTOR
                           "; define that as in <lxr/plugin.h>");
    return descriptor_adopt(pool, exported, name, &module->plugin, error);
}

bool module_open(struct pool *pool, const char *path, const char *name, struct module *module,
                 lxr_error *error)
{
    *module = (struct module){.path = path};
    bool is_builtin = path == search_builtins;
    if (is_builtin ? open_builtin(pool, name, module, error) : open_file(pool, name, module, error))
        return true;
    module_close(module);
    return fail_within(error, "%s ", is_builtin ? name : path_tail(path));
}

/* Only a plugin whose name is near is loaded, to learn its kind. One that is broken may be meant.
 */
static bool may_be_meant(struct pool *pool, const struct search_path *search, lxr_kind kind,
                         const char *wrong, const char *name)
{
    struct suggestion suggestion = {.wrong = wrong};
    suggestion_offer(&suggestion, list_word_of(name));
    const char *path = suggestion.count && kind ? search_find(pool, search, name) : NULL;
    struct module module;
    lxr_error ignored;
    if (!path || !module_open(pool, path, name, &module, &ignored))
        return true;
    module_close(&module);
    return module.plugin.kind == kind;
}

static bool fail_unknown(struct pool *pool, const struct search_path *search, lxr_kind kind,
                         const char *name, lxr_error *error)
{
    char *message = error->message;
    if (list_position("none, no, off", list_word_of(name)) >= 0) {
        append_text(message, sizeof error->message, "; for none, leave the value empty");
        return false;
    }
    if (kind && shipped_find(name))
        return fail_suggesting_extends(name, error);
    struct suggestion suggestion = {.wrong = name};
    for (const struct found_name *found = search_names(pool, search); found; found = found->next)
        if (may_be_meant(pool, search, kind, name, found->name))
            suggestion_offer(&suggestion, list_word_of(found->name));
    if (suggestion.count)
        return fail_suggesting(error, &suggestion, "");
    if (!is_plain_name(name)) {
        append_text(message, sizeof error->message,
                    "; a name has only ASCII letters, digits, \"-\" and \"_\"");
        return false;
    }
    append_text(message, sizeof error->message,
                "; see `lxr plugins`, or add its directory to collector.plugin_path (searched");
    for (size_t i = 0; i < search->count; i++)
        append_text(message, sizeof error->message, "%s %s", i ? "," : "",
                    path_tail(search->directories[i]));
    append_text(message, sizeof error->message, ")");
    return false;
}

bool module_find(struct pool *pool, const struct search_path *search, lxr_kind kind,
                 const char *name, struct module *module, lxr_error *error)
{
    const char *suffix = strrchr(name, '.');
    if (strchr(name, '/') || (suffix && strcmp(suffix, ".so") == 0))
        return fail(error,
                    "\"%.60s\" is a file and not a name; write NAME for NAME.so, and put its "
                    "directory in collector.plugin_path",
                    name);
    const char *path = is_plain_name(name) ? search_find(pool, search, name) : NULL;
    if (path)
        return module_open(pool, path, name, module, error);
    fail(error, "unknown %s \"%.60s\"", kind ? kind_schema(kind)->noun : "plugin", name);
    return fail_unknown(pool, search, kind, name, error);
}

void module_close(struct module *module)
{
    if (module->handle && module->path != search_builtins)
        dlclose(module->handle);
    module->handle = NULL;
}
