#include "triggers/live.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

const char *text_of(const char *format, ...)
{
    static _Thread_local char text[2048];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    REQUIRE_THAT(length, <, sizeof text);
    return text;
}

const char *with_spy(const char *more, struct spy *spy)
{
    return text_of("%s;collector.triggers=spy;spy.at=%zu", more, (size_t)spy);
}

const char *with_two_spies(struct spy *spy, struct spy *other)
{
    return text_of("collector.triggers=spy,other-spy;spy.at=%zu;other-spy.at=%zu", (size_t)spy,
                   (size_t)other);
}

void drop_rings(struct rig *r, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += 512 * KIB) {
        struct node *tail = node_new(r, 0);
        lxr_root_push(r->m, &tail);
        struct node *head = list_new(r, 512 * KIB / sizeof *head);
        LXR_STORE(r->m, tail, next, head);
        while (head->next)
            head = head->next;
        LXR_STORE(r->m, head, next, tail);
        rig_churn(r, 512 * KIB);
        lxr_root_pop(r->m, 1);
    }
}

/* Tracepoints are on only for tracepoints.sh, so that no other session on the machine sees them. */
static const char *prepare(const char *set)
{
    static char all[2048];
    setenv("LXR_PLUGIN_PATH", BUILD_DIR "/tests/triggers:" BUILD_DIR "/examples/triggers", 0);
    (void)snprintf(all, sizeof all, "heap.huge_pages=no;collector.tracepoints=%s;%s",
                   getenv("TEST_TRACEPOINTS") ? "yes" : "no", set ? set : "");
    return all;
}

lxr_heap *live_create(const char *config, const char *set, lxr_error *error)
{
    return lxr_heap_create(&(lxr_options){.config = config, .set = prepare(set)}, error);
}

struct rig *live_open(const char *config, const char *set)
{
    set = prepare(set);
    if (config)
        setenv("LXR_CONFIG", config, 1);
    struct rig *r = rig_open_unconfigured(set);
    unsetenv("LXR_CONFIG");
    return r;
}

void on_threads(struct rig *r, unsigned count, void (*body)(struct rig *, void *), void *arg)
{
    struct rig_thread threads[8];
    REQUIRE_THAT(count, <=, 8);
    for (unsigned i = 1; i < count; i++)
        rig_start(r, &threads[i], body, arg);
    body(r, arg);
    for (unsigned i = 1; i < count; i++)
        rig_join(r, &threads[i]);
}

uint64_t pauses_in(struct rig *r, size_t bytes)
{
    uint64_t before = rig_stats(r).epoch;
    rig_churn(r, bytes);
    return rig_stats(r).epoch - before;
}

static char scratch[64];

static void enter_scratch(void)
{
    (void)snprintf(scratch, sizeof scratch, "/tmp/lxr-triggers-XXXXXX");
    REQUIRE(mkdtemp(scratch) && chdir(scratch) == 0);
}

static void remove_scratch(void)
{
    DIR *folder = opendir(scratch);
    REQUIRE(folder);
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    REQUIRE(rmdir(scratch) == 0);
}

void add_scratch_fixture(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_scratch, remove_scratch);
}

void save(const char *path, const char *text)
{
    FILE *file = fopen("unsaved", "w");
    REQUIRE(file && fputs(text, file) >= 0 && fclose(file) == 0);
    REQUIRE(rename("unsaved", path) == 0);
}

const char *contents(const char *path)
{
    static char text[1 << 16];
    FILE *file = fopen(path, "r");
    ck_assert_msg(file, "%s was not written", path);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    REQUIRE(feof(file) && fclose(file) == 0);
    return text;
}
