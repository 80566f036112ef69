/* Turns text into the value of an option, by its type and range. */
#include "config/value.h"

#include "base/fail.h"
#include "base/machine.h"
#include "config/config.h"
#include "config/number.h"
#include "config/source_file.h"
#include "config/suggest.h"

#include <string.h>

size_t option_value_bytes(lxr_option_type type)
{
    switch (type) {
    case LXR_OPTION_COUNT:
    case LXR_OPTION_BYTES:
    case LXR_OPTION_TIME:
        return sizeof(uint64_t);
    case LXR_OPTION_FRACTION:
    case LXR_OPTION_NUMBER:
        return sizeof(double);
    case LXR_OPTION_BOOL:
        return sizeof(bool);
    case LXR_OPTION_CHOICE:
        return sizeof(unsigned);
    case LXR_OPTION_TEXT:
    case LXR_OPTION_PATH:
        return sizeof(const char *);
    }
    return 0;
}

static bool is_real(lxr_option_type type)
{
    return type == LXR_OPTION_FRACTION || type == LXR_OPTION_NUMBER;
}

static bool is_text(lxr_option_type type)
{
    return type == LXR_OPTION_TEXT || type == LXR_OPTION_PATH;
}

bool option_takes_auto(const lxr_option *option)
{
    return (option->type <= LXR_OPTION_NUMBER || option->type >= OPTION_MEMORY) &&
           same_name(option->default_value, "auto");
}

static bool fail_touching_comment(const char *value, char mark, lxr_error *error)
{
    return fail(error,
                "the \"%c\" in \"%.60s\" is ambiguous; put a space before a comment, commas "
                "between names, quotes around text, and each key on its own line",
                mark, value);
}

const char *statement_text(struct pool *pool, const struct statement *statement, bool is_list,
                           lxr_error *error)
{
    const char *value = statement->value;
    size_t length = statement->quoted ? strlen(value) : strcspn(value, ";#");
    if (value[length] == ';' && value[length + 1] && (is_list || strchr(value + length, '='))) {
        fail_touching_comment(value, ';', error);
        return NULL;
    }
    char *text = pooled_copy(pool, value, length);
    return text ? trim_blanks(text) : NULL;
}

static bool read_text(struct pool *pool, const lxr_option *option,
                      const struct statement *statement, struct option_value *value,
                      lxr_error *error)
{
    const char *text = statement->value;
    for (const char *at = text; !statement->quoted && (at = strpbrk(at, ";#")); at++)
        if (!at[1] || blank_bytes(at + 1))
            return fail_touching_comment(text, *at, error);
    bool is_path = option->type == LXR_OPTION_PATH && *text;
    value->text = is_path ? source_path(pool, statement->directory, text, error) : text;
    return value->text != NULL;
}

static bool read_choice(const char *choices, const char *text, uint64_t *index, lxr_error *error)
{
    int position = list_position(choices, list_word_of(text));
    if (position >= 0) {
        *index = (uint64_t)position;
        return true;
    }
    struct suggestion suggestion = {.wrong = text};
    for (struct list_word word; list_next(&choices, &word);)
        suggestion_offer(&suggestion, word);
    fail(error, "unknown value \"%.60s\"", text);
    return fail_suggesting(error, &suggestion, "choose from");
}

static bool read_bool(const char *text, uint64_t *truth, lxr_error *error)
{
    bool known = read_choice("yes, no, true, false, on, off, 1, 0", text, truth, error);
    *truth = *truth % 2 == 0;
    return known;
}

static bool read_number(lxr_option_type type, const char *text, struct option_value *value,
                        lxr_error *error)
{
    if (is_real(type))
        return number_read_real(type, text, &value->real, error);
    if (!same_name(text, "unlimited"))
        return number_read_whole(type, text, &value->whole, error);
    value->whole = UINT64_MAX;
    return true;
}

static bool is_below(struct option_value a, struct option_value b)
{
    return a.whole < b.whole || a.real < b.real;
}

static bool check_range(const lxr_option *option, const char *text, struct option_value value,
                        lxr_error *error)
{
    struct option_value min = {0};
    struct option_value max = {0};
    if ((option->min && !read_number(option->type, option->min, &min, error)) ||
        (option->max && !read_number(option->type, option->max, &max, error)))
        return fail_within(error, "in its range, ");
    bool small = option->min && is_below(value, min);
    if (!small && !(option->max && is_below(max, value)))
        return true;
    if (option->min && option->max)
        return fail(error, "\"%.60s\" is out of range; choose from %s to %s", text, option->min,
                    option->max);
    return fail(error, "\"%.60s\" is out of range; choose at %s %s", text, small ? "least" : "most",
                small ? option->min : option->max);
}

static bool read_ranged(const lxr_option *option, const char *text, struct option_value *value,
                        lxr_error *error)
{
    if (option_takes_auto(option) && same_name(text, "auto"))
        return true;
    bool is_number = read_number(option->type, text, value, error);
    if (is_number && check_range(option, text, *value, error))
        return true;
    if (option_takes_auto(option) && (is_number || !strpbrk(text, "0123456789")))
        append_text(error->message, sizeof error->message, ", or auto");
    return false;
}

static bool read_memory(const lxr_option *option, const char *text, struct option_value *value,
                        lxr_error *error)
{
    lxr_option sized = *option;
    sized.type = LXR_OPTION_BYTES;
    if (!strchr(text, '%'))
        return read_ranged(&sized, text, value, error);
    const lxr_option share = {
        .type = LXR_OPTION_FRACTION, .default_value = "", .min = "0.001%", .max = "100%"};
    struct option_value least = {0};
    struct option_value most = {0};
    if (!read_ranged(&share, text, value, error) ||
        !read_number(sized.type, sized.min, &least, error) ||
        !read_number(sized.type, sized.max, &most, error))
        return false;
    value->whole = (uint64_t)(value->real * (double)machine_memory_bytes());
    value->whole = value->whole < most.whole ? value->whole : most.whole;
    return value->whole >= least.whole ||
           fail(error, "\"%.60s\" of the memory is less than %s; choose a larger share", text,
                sized.min);
}

static bool read_switch(const char *text, uint64_t *value, lxr_error *error)
{
    bool known = read_choice("auto, yes, no, true, false, on, off, 1, 0", text, value, error);
    *value = !*value ? SWITCH_AUTO : *value % 2 ? SWITCH_YES : SWITCH_NO;
    return known;
}

bool option_value_read(struct pool *pool, const lxr_option *option,
                       const struct statement *statement, struct option_value *value,
                       lxr_error *error)
{
    *value = (struct option_value){0};
    if (is_text(option->type))
        return read_text(pool, option, statement, value, error);
    const char *text = statement_text(pool, statement, false, error);
    if (!text)
        return false;
    if (!*text)
        return fail(error, "the value is missing; give one, or remove the key for the default, %s",
                    option->default_value);
    if (option->type == OPTION_MEMORY)
        return read_memory(option, text, value, error);
    if (option->type == OPTION_SWITCH)
        return read_switch(text, &value->whole, error);
    if (option->type == LXR_OPTION_BOOL)
        return read_bool(text, &value->whole, error);
    if (option->type == LXR_OPTION_CHOICE)
        return read_choice(option->choices, text, &value->whole, error);
    return read_ranged(option, text, value, error);
}

bool option_value_default(struct pool *pool, const lxr_option *option, struct option_value *value,
                          lxr_error *error)
{
    struct statement declared = {.value = option->default_value, .quoted = true};
    return option_value_read(pool, option, &declared, value, error);
}

void option_value_store(const lxr_option *option, struct option_value value, void *state)
{
    void *member = (char *)state + option->offset;
    if (is_text(option->type))
        *(const char **)member = value.text;
    else if (is_real(option->type))
        *(double *)member = value.real;
    else if (option->type == LXR_OPTION_BOOL)
        *(bool *)member = value.whole != 0;
    else if (option->type == LXR_OPTION_CHOICE || option->type == OPTION_SWITCH)
        *(unsigned *)member = (unsigned)value.whole;
    else
        *(uint64_t *)member = value.whole;
}

bool option_values_equal(struct option_value a, struct option_value b)
{
    if (a.text && b.text)
        return strcmp(a.text, b.text) == 0;
    return a.real == b.real && (a.real != 0 || a.whole == b.whole);
}
