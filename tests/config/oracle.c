/* Judges one input. Files live in memory, so that the disk does not set the pace. */
#include "oracle.h"

#include "base/fail.h"
#include "config/catalog.h"
#include "config/print.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

bool is_printable_line(const char *text)
{
    for (const char *at = text; *at; at++)
        if ((unsigned char)*at < ' ')
            return false;
    return *text && utf8_is_valid(text);
}

char *printed_config(const struct config *config)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    ASSERT(out, "a stream in memory opens");
    config_print(out, config);
    ASSERT(fclose(out) == 0, "a stream in memory closes");
    return text;
}

/* While they stay loaded, each dlopen is only a look-up. */
static void hold_plugins(void)
{
    static struct pool pool;
    struct search_path search;
    lxr_error error;
    if (pool.chunks)
        return;
    ASSERT(search_path_build(&pool, NULL, &search, &error), "there is a default search path");
    ASSERT(catalog_open(&pool, &search).count > 0, "the shipped plugins are found");
}

static struct config *load_judged(struct config_sources sources)
{
    hold_plugins();
    lxr_error error;
    struct config *config = config_load(&sources, &error);
    const char *place = sources.file ? sources.file : "overrides";
    if (!config &&
        !(is_printable_line(error.message) && strstr(error.message, place) == error.message))
        fatal("a poor message: %s", error.message);
    return config;
}

static struct config *load_bytes(const void *bytes, size_t count)
{
    int file = memfd_create("config", 0);
    ASSERT(file >= 0 && write(file, bytes, count) == (ssize_t)count, "the input is written");
    char path[32];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    struct config *config = load_judged((struct config_sources){.file = path});
    close(file);
    return config;
}

/* A file has no escapes, so it cannot hold every text that an override can. */
static bool fits_a_file(const struct config *config)
{
    const struct resolved *resolved = resolved_of(config);
    for (size_t i = 0; i < resolved->section_count; i++) {
        const struct section *section = &resolved->sections[i];
        for (size_t j = 0; section->options[j].name; j++) {
            const char *text = section->values[j].text;
            if (text && *text &&
                (!is_printable_line(text) || strstr(text, "\xC2\x85") || strstr(text, "\u2028") ||
                 strstr(text, "\u2029") || (strchr(text, '"') && strchr(text, '\''))))
                return false;
        }
    }
    return true;
}

static bool judge_loaded(struct config *config)
{
    if (config && fits_a_file(config)) {
        char *text = printed_config(config);
        struct config *again = load_bytes(text, strlen(text));
        if (!again || !config_is_reloadable(config, again, NULL))
            fatal("does not load as itself:\n%s", text);
        char *text_again = printed_config(again);
        ASSERT(strcmp(text, text_again) == 0, "a printed configuration loads as itself");
        free(text);
        free(text_again);
        config_free(again);
    }
    config_free(config);
    return config != NULL;
}

static bool has_value(const struct script *script, const char *key)
{
    const struct statement *statement = script_find(script, COLLECTOR_SECTION, key, script->layers);
    return statement && *statement->value;
}

/* Random input must not choose which of the machine's files get read or loaded. Frees `script`. */
static bool names_files(struct script *script)
{
    bool named = has_value(script, PLUGIN_PATH_KEY) || has_value(script, EXTENDS_KEY);
    pool_release(script->pool);
    return named;
}

bool oracle_judge_file(const void *bytes, size_t count)
{
    struct pool pool = {0};
    struct script script = {.pool = &pool};
    lxr_error error = {0};
    script_read_ini(&script, &(struct ini_source){"input", "", bytes, count}, &error);
    return !names_files(&script) && judge_loaded(load_bytes(bytes, count));
}

bool oracle_judge_overrides(const char *overrides)
{
    struct pool pool = {0};
    struct script script = {.pool = &pool};
    lxr_error error = {0};
    script_read_overrides(&script, overrides, "input", &error);
    return !names_files(&script) &&
           judge_loaded(load_judged((struct config_sources){.set = overrides}));
}
