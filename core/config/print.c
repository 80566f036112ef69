/* Each value has one printed form, which reads back as the same value. */
#include "config/print.h"

#include "config/number.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/text.h"

#include <float.h>
#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

static void print_whole(FILE *out, lxr_option_type type, uint64_t whole)
{
    if (whole == UINT64_MAX) {
        fputs("unlimited", out);
        return;
    }
    const char *unit = number_unit(type, &whole);
    fprintf(out, "%" PRIu64 "%s", whole, unit);
}

static void print_real(FILE *out, lxr_option_type type, double real)
{
    bool percent = type == LXR_OPTION_FRACTION;
    char text[64];
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        (void)snprintf(text, sizeof text, "%.*Lg%s", digits, percent ? real * 100.0L : real,
                       percent ? "%" : "");
        double read_back;
        if (number_read_real(type, text, &read_back, NULL) && read_back == real)
            break;
    }
    fputs(text, out);
}

static void print_choice(FILE *out, const char *choices, uint64_t index)
{
    struct list_word word;
    while (list_next(&choices, &word) && index > 0)
        index--;
    fprintf(out, "%.*s", (int)word.length, word.start);
}

static void print_text(FILE *out, const char *text)
{
    fprintf(out, strchr(text, '"') ? "'%s'" : "\"%s\"", text);
}

static void print_value(FILE *out, const lxr_option *option, struct option_value value)
{
    if (value.text)
        print_text(out, value.text);
    else if (option_takes_auto(option) && value.whole == 0 && value.real == 0)
        fputs("auto", out);
    else if (option->type == OPTION_SWITCH)
        fputs(value.whole == SWITCH_YES ? "yes" : "no", out);
    else if (option->type == OPTION_MEMORY && value.real != 0)
        print_real(out, LXR_OPTION_FRACTION, value.real);
    else if (option->type == OPTION_MEMORY)
        print_whole(out, LXR_OPTION_BYTES, value.whole);
    else if (option->type == LXR_OPTION_BOOL)
        fputs(value.whole ? "yes" : "no", out);
    else if (option->type == LXR_OPTION_CHOICE)
        print_choice(out, option->choices, value.whole);
    else if (option->type == LXR_OPTION_FRACTION || option->type == LXR_OPTION_NUMBER)
        print_real(out, option->type, value.real);
    else
        print_whole(out, option->type, value.whole);
}

static void print_selection(FILE *out, const struct resolved *resolved)
{
    FOR_EACH_KIND (kind) {
        fprintf(out, "%s =", kind_schema(kind)->key);
        const char *separator = " ";
        for (size_t i = 0; i < resolved->config.instance_count; i++) {
            if (resolved->instances[i].plugin.kind == kind) {
                fprintf(out, "%s%s", separator, resolved->instances[i].plugin.name);
                separator = ", ";
            }
        }
        fputc('\n', out);
    }
    fputs(PLUGIN_PATH_KEY " = \"", out);
    for (size_t i = 0; i < resolved->search.configured_count; i++)
        fprintf(out, "%s%s", i ? ":" : "", resolved->search.directories[i]);
    fputs("\"\n", out);
}

void config_print(FILE *out, const struct config *config)
{
    const struct resolved *resolved = resolved_of(config);
    for (size_t i = 0; i < resolved->section_count; i++) {
        const struct section *section = &resolved->sections[i];
        if (!section->options[0].name)
            continue;
        fprintf(out, "%s[%s]\n", i ? "\n" : "", section->name);
        if (section->options == collector_options)
            print_selection(out, resolved);
        for (size_t j = 0; section->options[j].name; j++) {
            fprintf(out, "%s = ", section->options[j].name);
            print_value(out, &section->options[j], section->values[j]);
            fputc('\n', out);
        }
    }
}

char *config_text(const struct config *config)
{
    char *text = NULL;
    size_t text_bytes = 0;
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    FILE *out = plain ? open_memstream(&text, &text_bytes) : NULL;
    if (out) {
        locale_t programs = uselocale(plain);
        config_print(out, config);
        uselocale(programs);
        (void)fclose(out);
    }
    if (plain)
        freelocale(plain);
    return text;
}

/* FNV-1a, cut to the bits that every reader of JSON keeps. */
uint64_t config_digest(const struct config *config)
{
    char *text = config_text(config);
    uint64_t digest = 0xCBF29CE484222325;
    for (const char *at = text; at && *at; at++)
        digest = (digest ^ (unsigned char)*at) * 0x100000001B3;
    digest = text ? digest >> 12 : 0;
    free(text);
    return digest;
}

void option_print_domain(FILE *out, const lxr_option *option)
{
    static const char *const names[] = {
        [LXR_OPTION_COUNT] = "count",      [LXR_OPTION_BYTES] = "size",
        [LXR_OPTION_TIME] = "time",        [LXR_OPTION_FRACTION] = "fraction",
        [LXR_OPTION_NUMBER] = "number",    [LXR_OPTION_BOOL] = "yes, no",
        [LXR_OPTION_TEXT] = "text",        [LXR_OPTION_PATH] = "path",
        [OPTION_MEMORY] = "size or share", [OPTION_SWITCH] = "auto, yes, no",
    };
    fputs(option->type == LXR_OPTION_CHOICE ? option->choices : names[option->type], out);
    if (option->min && option->max)
        fprintf(out, ", %s to %s", option->min, option->max);
    else if (option->min || option->max)
        fprintf(out, ", at %s %s", option->min ? "least" : "most",
                option->min ? option->min : option->max);
}
