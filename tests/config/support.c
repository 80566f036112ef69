/* Scratch directories, and assertions about loading. */
#include "support.h"

#include "oracle.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char scratch[PATH_MAX];

static void enter_scratch(void)
{
    char made[] = "/tmp/lxr-config-XXXXXX";
    ck_assert(mkdtemp(made) && realpath(made, scratch) && chdir(scratch) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

static void remove_scratch(void)
{
    ck_assert_int_eq(chdir("/"), 0);
    ck_assert_int_eq(nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

Suite *scratch_suite(const char *name, TCase **tests)
{
    Suite *suite = suite_create(name);
    *tests = tcase_create(name);
    tcase_add_checked_fixture(*tests, enter_scratch, remove_scratch);
    suite_add_tcase(suite, *tests);
    return suite;
}

const char *in_scratch(const char *name)
{
    static char path[2 * PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", scratch, name);
    return path;
}

void write_bytes(const char *path, const void *bytes, size_t count)
{
    (void)remove(path); /* truncating would make some file systems flush */
    FILE *file = fopen(path, "w");
    ck_assert(file && fwrite(bytes, 1, count, file) == count && fclose(file) == 0);
}

void write_text(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

void copy_file(const char *from, const char *to, size_t limit_bytes)
{
    FILE *file = fopen(from, "r");
    ck_assert(file && fseek(file, 0, SEEK_END) == 0);
    size_t count = (size_t)ftell(file);
    count = count < limit_bytes ? count : limit_bytes;
    rewind(file);
    char *bytes = malloc(count + 1);
    ck_assert(bytes && fread(bytes, 1, count, file) == count && fclose(file) == 0);
    write_bytes(to, bytes, count);
    free(bytes);
}

static struct config_sources sources_of(const char *text, const char *set)
{
    if (text)
        write_text("t.ini", text);
    return (struct config_sources){text ? "t.ini" : NULL, set, .use_environment = true};
}

struct config *load_sources(struct config_sources sources)
{
    lxr_error error = {0};
    struct config *config = config_load(&sources, &error);
    ck_assert_msg(config, "refused: %s", error.message);
    return config;
}

struct config *load_good(const char *text, const char *set)
{
    return load_sources(sources_of(text, set));
}

void expect_in(const char *text, const char *expected)
{
    ck_assert_msg(strstr(text, expected), "no <%s> in <%s>", expected, text);
}

void expect_sources_refused(struct config_sources sources, const char *expected)
{
    lxr_error error;
    ck_assert_msg(!config_load(&sources, &error), "accepted, in place of <%s>", expected);
    expect_in(error.message, expected);
    ck_assert(is_printable_line(error.message));
}

void expect_refusal(const char *text, const char *set, const char *expected)
{
    expect_sources_refused(sources_of(text, set), expected);
}

void expect_same(struct config *a, struct config *b)
{
    char *first = printed_config(a);
    char *second = printed_config(b);
    ck_assert_str_eq(first, second);
    free(first);
    free(second);
    config_free(a);
    config_free(b);
}

const struct instance *last_of_kind(const struct config *config, lxr_kind kind)
{
    for (size_t i = config->instance_count; i-- > 0;)
        if (config->instances[i].plugin.kind == kind)
            return &config->instances[i];
    return NULL;
}

void *state_of(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->instance_count; i++)
        if (strcmp(config->instances[i].plugin.name, name) == 0)
            return config->instances[i].state;
    return NULL;
}
