/* `lxr new KIND NAME`: writes a plugin that builds, runs and passes its test as it is. */
#include "commands.h"

#include "config/config.h"

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define TEMPLATE(symbol, file)                                                                     \
    __asm__(".pushsection .rodata\n" #symbol ": .incbin \"" TEMPLATE_DIR "/" file "\"\n"           \
            ".byte 0\n.popsection");                                                               \
    extern const char(symbol)[] __attribute__((visibility("hidden")))

TEMPLATE(new_trigger_text, "trigger.c.in");
TEMPLATE(new_trigger_test_text, "trigger_test.c.in");
TEMPLATE(new_trigger_config_text, "trigger.ini.in");
TEMPLATE(new_selector_text, "selector.c.in");
TEMPLATE(new_selector_test_text, "selector_test.c.in");
TEMPLATE(new_selector_config_text, "selector.ini.in");
TEMPLATE(new_cmake_text, "CMakeLists.txt.in");

/* Each file is NAME/NAME plus its suffix, or else NAME/CMakeLists.txt. */
static const char *const suffixes[] = {".c", "_test.c", ".ini", NULL};

enum { FILE_COUNT = sizeof suffixes / sizeof *suffixes, MAX_NAME_BYTES = 32 };

static const struct project {
    const char *kind;
    const char *texts[FILE_COUNT];
    const char *workload; /* one that shows the plugin at work */
} projects[] = {
    {"trigger",
     {new_trigger_text, new_trigger_test_text, new_trigger_config_text, new_cmake_text},
     "trees"},
    {"selector",
     {new_selector_text, new_selector_test_text, new_selector_config_text, new_cmake_text},
     "graph"},
};

static const char usage[] =
    "usage: lxr new trigger NAME\n"
    "       lxr new selector NAME\n\n"
    "Writes the folder ./NAME with a plugin (NAME.c), its unit test (NAME_test.c), a\n"
    "configuration that uses it (NAME.ini) and a CMakeLists.txt that builds in NAME/build.\n"
    "A trigger decides when to pause and to mark, and a selector which blocks to empty.\n";

static bool is_well_formed(const char *name)
{
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-_");
    return name[0] >= 'a' && name[0] <= 'z' && !name[length] && length <= MAX_NAME_BYTES;
}

/* The plugin's section would clash with the core's, or its file would hide a shipped plugin. */
static bool is_taken(const char *name)
{
    if (strcmp(name, "heap") == 0 || strcmp(name, "collector") == 0 ||
        strncmp(name, "lxr-", 4) == 0)
        return true;
    char folder[PATH_MAX];
    char path[PATH_MAX + MAX_NAME_BYTES + 8];
    if (!config_plugin_directory(folder, sizeof folder))
        return false;
    (void)snprintf(path, sizeof path, "%s/%s.so", folder, name);
    return access(path, F_OK) == 0;
}

/* The folder above the one that holds this command; "" if that is unknown. */
static void find_prefix(char *prefix, size_t bytes)
{
    ssize_t length = readlink("/proc/self/exe", prefix, bytes - 1);
    prefix[length > 0 ? length : 0] = '\0';
    for (int level = 0; level < 2; level++) {
        char *slash = strrchr(prefix, '/');
        if (slash)
            *slash = '\0';
    }
}

static void path_of(char *path, size_t bytes, const char *name, size_t file)
{
    if (suffixes[file])
        (void)snprintf(path, bytes, "%s/%s%s", name, name, suffixes[file]);
    else
        (void)snprintf(path, bytes, "%s/CMakeLists.txt", name);
}

static bool skip(const char **text, const char *marker)
{
    bool found = strncmp(*text, marker, strlen(marker)) == 0;
    *text += found ? strlen(marker) : 0;
    return found;
}

static bool write_file(const char *path, const char *text, const char *name, const char *prefix)
{
    FILE *out = fopen(path, "wx");
    if (!out)
        return false;
    while (*text) {
        if (skip(&text, "@NAME@"))
            (void)fputs(name, out);
        else if (skip(&text, "@PREFIX@"))
            (void)fputs(prefix, out);
        else
            (void)fputc(*text++, out);
    }
    bool written = !ferror(out);
    return fclose(out) == 0 && written;
}

/* Fills the new folder, or removes it again. */
static bool write_files(const struct project *project, const char *name)
{
    char prefix[PATH_MAX];
    char path[2 * MAX_NAME_BYTES + 32];
    find_prefix(prefix, sizeof prefix);
    for (size_t i = 0; i < FILE_COUNT; i++) {
        path_of(path, sizeof path, name, i);
        if (write_file(path, project->texts[i], name, prefix))
            continue;
        (void)fprintf(stderr, "lxr new: cannot write %s: %s\n", path, strerror(errno));
        for (size_t written = 0; written <= i; written++) {
            path_of(path, sizeof path, name, written);
            (void)unlink(path);
        }
        (void)rmdir(name);
        return false;
    }
    return true;
}

static int new_project(const struct project *project, const char *name)
{
    if (!is_well_formed(name)) {
        (void)fprintf(stderr,
                      "lxr new: \"%s\" cannot name a plugin; use up to %d of a-z, 0-9, \"-\" and "
                      "\"_\", starting with a letter\n",
                      name, MAX_NAME_BYTES);
        return 2;
    }
    if (is_taken(name)) {
        (void)fprintf(stderr, "lxr new: lxr itself uses the name \"%s\"; choose another\n", name);
        return 2;
    }
    if (mkdir(name, 0777) != 0) {
        (void)fprintf(stderr, "lxr new: cannot create ./%s: %s; choose another name or folder\n",
                      name, strerror(errno));
        return 1;
    }
    if (!write_files(project, name))
        return 1;
    printf("Wrote %s/. Edit %s.c there; to build, test and run it:\n\n"
           "    cd %s\n"
           "    cmake -B build && cmake --build build && ctest --test-dir build\n"
           "    lxr run %s --config %s.ini\n",
           name, name, name, project->workload, name);
    return 0;
}

int command_new(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            (void)fputs(usage, stdout);
            return 0;
        }
    }
    for (size_t i = 0; argc == 3 && i < sizeof projects / sizeof *projects; i++)
        if (strcmp(argv[1], projects[i].kind) == 0)
            return new_project(&projects[i], argv[2]);
    (void)fputs(usage, stderr);
    return 2;
}
