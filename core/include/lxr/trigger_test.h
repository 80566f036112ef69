/* Runs a trigger on made-up snapshots, with no heap and no library. Compile the trigger into the
 * test, start `&lxr_plugin_descriptor`, write to `now`, and check what it decides. One thread at a
 * time may use a test. Names that end in an underscore are private. */
#ifndef LXR_TRIGGER_TEST_H
#define LXR_TRIGGER_TEST_H

#include <lxr/trigger.h>

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LXR_TEST_FUNCTION_ static inline __attribute__((unused))

#define LXR_TEST_VALUES_ 32

typedef struct lxr_test_value_ {
    char name[64];
    double value;
} lxr_test_value_;

/* It must not move between lxr_test_start and lxr_test_stop. */
typedef struct lxr_test {
    lxr_host host_;
    lxr_stats now;       /* the snapshot: at first, an empty heap fixed at 64 MiB */
    uint64_t heap_bytes; /* the latest arguments of set_heap_bytes and set_timer_ns, or 0 */
    uint64_t timer_ns;
    lxr_error error; /* why lxr_test_start failed */

    const lxr_plugin *plugin_;
    char *state_; /* followed by the text of the options */
    lxr_test_value_ values_[LXR_TEST_VALUES_];

    /* What the host's functions of these names return. They are yours to write. */
    uint64_t cpu_ns;
    uint64_t resident_bytes;
    const char *last_cause; /* at first "" */

    double wishes[16]; /* by lxr_wish: the trigger's latest, or 0 */
    lxr_test_value_ published_[LXR_TEST_VALUES_];
} lxr_test;

LXR_BEGIN_SHADOWING_

/* Starts an instance. `options` is NULL, or overrides defaults as in "target=2ms;nursery=4M".
 * Returns false and fills `test->error` if an option is bad or the trigger refuses. */
LXR_TEST_FUNCTION_ bool lxr_test_start(lxr_test *test, const lxr_plugin *plugin,
                                       const char *options);

/* Returns what the trigger decides on `test->now`. */
LXR_TEST_FUNCTION_ lxr_decision lxr_test_poll(lxr_test *test)
{
    const lxr_trigger *trigger = (const lxr_trigger *)test->plugin_->vtable;
    return trigger->poll ? trigger->poll(test->state_, &test->now) : (lxr_decision)LXR_CONTINUE;
}

/* Ends the epoch with a pause of `now.last_pause_ns`: advances `now_ns` and `epoch`, and moves the
 * `epoch_` fields to their `last_` twins. Set any other field first. Returns LXR_TRACE if the
 * trigger then asks for a trace, and otherwise LXR_CONTINUE. */
LXR_TEST_FUNCTION_ lxr_decision lxr_test_pause(lxr_test *test)
{
    const lxr_trigger *trigger = (const lxr_trigger *)test->plugin_->vtable;
    lxr_stats *now = &test->now;
    now->last_mutator_ns = now->now_ns - now->epoch_start_ns;
    now->last_allocated_bytes = now->epoch_allocated_bytes;
    now->last_logged_slots = now->epoch_logged_slots;
    now->epoch_allocated_bytes = now->epoch_logged_slots = 0;
    now->epoch_start_ns = now->now_ns += now->last_pause_ns;
    now->epoch++;
    return trigger->epoch ? trigger->epoch(test->state_, now) & LXR_TRACE
                          : (lxr_decision)LXR_CONTINUE;
}

LXR_TEST_FUNCTION_ void lxr_test_keep_(lxr_test_value_ *values, const char *name, double value)
{
    for (lxr_test_value_ *kept = values; kept < values + LXR_TEST_VALUES_; kept++) {
        if (!*kept->name || strncmp(kept->name, name, sizeof kept->name - 1) == 0) {
            strncpy(kept->name, name, sizeof kept->name - 1);
            kept->value = value;
            return;
        }
    }
}

LXR_TEST_FUNCTION_ double lxr_test_kept_(const lxr_test_value_ *values, const char *name,
                                         double otherwise)
{
    for (const lxr_test_value_ *kept = values; kept < values + LXR_TEST_VALUES_; kept++)
        if (*kept->name && strncmp(kept->name, name, sizeof kept->name - 1) == 0)
            return kept->value;
    return otherwise;
}

/* The latest value emitted as `name`, or NAN. The first 32 names are kept. */
LXR_TEST_FUNCTION_ double lxr_test_emitted(const lxr_test *test, const char *name)
{
    return lxr_test_kept_(test->values_, name, NAN);
}

/* Publishes a value as the program would, and returns what the trigger then decides. The first 32
 * names are kept. */
LXR_TEST_FUNCTION_ lxr_decision lxr_test_publish(lxr_test *test, const char *name, double value)
{
    lxr_test_keep_(test->published_, name, value);
    return lxr_test_poll(test);
}

/* Stops and frees the instance. It does nothing after a failed start, or a second time. */
LXR_TEST_FUNCTION_ void lxr_test_stop(lxr_test *test)
{
    if (test->plugin_ && test->plugin_->stop)
        test->plugin_->stop(test->state_);
    free(test->state_);
    test->plugin_ = NULL;
    test->state_ = NULL;
}

/* ---- The rest is private ---- */

LXR_TEST_FUNCTION_ void lxr_test_emit_(const lxr_host *host, const char *name, double value)
{
    lxr_test_keep_(((lxr_test *)host)->values_, name, value);
}

LXR_TEST_FUNCTION_ double lxr_test_published_(const lxr_host *host, const char *name)
{
    return lxr_test_kept_(((const lxr_test *)host)->published_, name, 0);
}

LXR_TEST_FUNCTION_ void lxr_test_wish_(const lxr_host *host, lxr_wish what, double value)
{
    lxr_test *test = (lxr_test *)host;
    if ((size_t)what < sizeof test->wishes / sizeof *test->wishes)
        test->wishes[what] = value;
}

LXR_TEST_FUNCTION_ void lxr_test_set_heap_(const lxr_host *host, uint64_t bytes)
{
    ((lxr_test *)host)->heap_bytes = bytes;
}

LXR_TEST_FUNCTION_ void lxr_test_set_timer_(const lxr_host *host, uint64_t period_ns)
{
    ((lxr_test *)host)->timer_ns = period_ns;
}

LXR_TEST_FUNCTION_ uint64_t lxr_test_cpu_(const lxr_host *host)
{
    return ((const lxr_test *)host)->cpu_ns;
}

LXR_TEST_FUNCTION_ uint64_t lxr_test_resident_(const lxr_host *host)
{
    return ((const lxr_test *)host)->resident_bytes;
}

LXR_TEST_FUNCTION_ const char *lxr_test_cause_(const lxr_host *host)
{
    return ((const lxr_test *)host)->last_cause;
}

/* The place of `word` in a list such as "first, last", whatever its case; or -1. */
LXR_TEST_FUNCTION_ int lxr_test_find_(const char *list, const char *word)
{
    for (int index = 0; *(list += strspn(list, ", ")); index++) {
        size_t length = strcspn(list, ", ");
        size_t same = 0;
        while (same < length &&
               tolower((unsigned char)word[same]) == tolower((unsigned char)list[same]))
            same++;
        if (same == length && !word[same])
            return index;
        list += length;
    }
    return -1;
}

/* Reads a number and its unit. A long double holds every uint64_t. */
LXR_TEST_FUNCTION_ bool lxr_test_number_(lxr_option_type type, const char *text, long double *value)
{
    static const long double ns[] = {1, 1e3, 1e6, 1e9, 60e9, 3600e9};
    char *unit = NULL;
    *value = (long double)UINT64_MAX;
    if (type <= LXR_OPTION_TIME && lxr_test_find_("unlimited", text) == 0)
        return true;
    *value = strtold(text, &unit);
    if (unit == text || !isfinite(*value))
        return false;
    unit += strspn(unit, " ");
    int size = lxr_test_find_("B K M G T B KB MB GB TB B KiB MiB GiB TiB", unit);
    int duration = lxr_test_find_("ns us ms s min h", unit);
    if (type == LXR_OPTION_BYTES && size >= 0)
        *value *= (long double)(1ULL << size % 5 * 10);
    else if (type == LXR_OPTION_TIME && duration >= 0)
        *value *= ns[duration];
    else if (type == LXR_OPTION_FRACTION && strcmp(unit, "%") == 0)
        *value /= 100;
    else if (*unit || (type == LXR_OPTION_TIME && *value != 0))
        return false;
    return true;
}

LXR_TEST_FUNCTION_ bool lxr_test_store_number_(const lxr_option *option, const char *text,
                                               void *member)
{
    long double value = 0;
    long double bound = 0;
    if (!lxr_test_number_(option->type, text, &value) ||
        (option->min && (!lxr_test_number_(option->type, option->min, &bound) || value < bound)) ||
        (option->max && (!lxr_test_number_(option->type, option->max, &bound) || value > bound)))
        return false;
    if (option->type == LXR_OPTION_FRACTION || option->type == LXR_OPTION_NUMBER) {
        *(double *)member = (double)value;
        return true;
    }
    if (value < 0 || value > (long double)UINT64_MAX)
        return false;
    uint64_t whole = (uint64_t)value;
    *(uint64_t *)member = whole + (value - (long double)whole >= 0.5);
    return option->type != LXR_OPTION_COUNT || value == (long double)whole;
}

LXR_TEST_FUNCTION_ bool lxr_test_store_(lxr_test *test, const lxr_option *option, const char *text)
{
    void *member = test->state_ + option->offset;
    int index = 0;
    if (option->type == LXR_OPTION_TEXT || option->type == LXR_OPTION_PATH) {
        *(const char **)member = text;
    } else if (option->type == LXR_OPTION_BOOL) {
        index = lxr_test_find_("no yes false true off on 0 1", text);
        *(bool *)member = index % 2 == 1;
    } else if (option->type == LXR_OPTION_CHOICE) {
        index = lxr_test_find_(option->choices, text);
        *(unsigned *)member = (unsigned)index;
    } else if (lxr_test_find_("auto", text) == 0 &&
               lxr_test_find_("auto", option->default_value) == 0) {
        memset(member, 0, sizeof(uint64_t));
    } else if (!lxr_test_store_number_(option, text, member)) {
        index = -1;
    }
    if (index < 0)
        snprintf(test->error.message, sizeof test->error.message,
                 "option \"%s\" cannot be \"%.200s\"; give a value in its range, like \"%s\"",
                 option->name, text, option->default_value);
    return index >= 0;
}

/* Cuts `*rest` at its first `separator`, and returns the part before it without outer spaces. */
LXR_TEST_FUNCTION_ char *lxr_test_cut_(char **rest, const char *separator)
{
    char *part = *rest + strspn(*rest, " ");
    char *end = part + strcspn(part, separator);
    *rest = *end ? end + 1 : end;
    while (end > part && end[-1] == ' ')
        end--;
    *end = '\0';
    return part;
}

LXR_TEST_FUNCTION_ bool lxr_test_configure_(lxr_test *test, const lxr_option *options, char *text)
{
    for (const lxr_option *option = options; option && option->name; option++)
        if (!lxr_test_store_(test, option, option->default_value))
            return false;
    while (*text) {
        char *pair = lxr_test_cut_(&text, ";");
        if (!*pair)
            continue;
        bool has_value = strchr(pair, '=') != NULL;
        const char *key = lxr_test_cut_(&pair, "=");
        const lxr_option *option = options;
        while (option && option->name && lxr_test_find_(option->name, key) != 0)
            option++;
        if (!has_value || !option || !option->name) {
            snprintf(
                test->error.message, sizeof test->error.message,
                "\"%.200s\" sets no option; write KEY=VALUE with a key that the trigger declares",
                key);
            return false;
        }
        if (!lxr_test_store_(test, option, lxr_test_cut_(&pair, ";")))
            return false;
    }
    return true;
}

LXR_TEST_FUNCTION_ bool lxr_test_start(lxr_test *test, const lxr_plugin *plugin,
                                       const char *options)
{
    memset(test, 0, sizeof *test);
    test->host_.size = sizeof test->host_;
    test->host_.emit = lxr_test_emit_;
    test->host_.set_heap_bytes = lxr_test_set_heap_;
    test->host_.set_timer_ns = lxr_test_set_timer_;
    test->host_.cpu_ns = lxr_test_cpu_;
    test->host_.resident_bytes = lxr_test_resident_;
    test->host_.last_cause = lxr_test_cause_;
    test->host_.wish = lxr_test_wish_;
    test->host_.published = lxr_test_published_;
    test->last_cause = "";
    test->now.mutators = test->now.running_mutators = test->now.workers = 1;
    test->now.heap_bytes = test->now.heap_min_bytes = test->now.heap_max_bytes = 64 << 20;
    test->now.block_bytes = 32 << 10;

    const lxr_trigger *trigger = (const lxr_trigger *)plugin->vtable;
    if (plugin->kind != LXR_KIND_TRIGGER || !trigger || (!trigger->poll && !trigger->epoch)) {
        snprintf(test->error.message, sizeof test->error.message,
                 "\"%s\" is no trigger; give it LXR_KIND_TRIGGER, and a vtable with poll or epoch",
                 plugin->name);
        return false;
    }
    size_t text_bytes = options ? strlen(options) : 0;
    size_t bytes = (plugin->state_bytes + text_bytes) / 64 * 64 + 64;
    test->state_ = (char *)aligned_alloc(64, bytes);
    if (!test->state_) {
        snprintf(test->error.message, sizeof test->error.message, "no memory for the state");
        return false;
    }
    memset(test->state_, 0, bytes);
    char *text =
        (char *)memcpy(test->state_ + plugin->state_bytes, options ? options : "", text_bytes);
    if (!lxr_test_configure_(test, plugin->options, text) ||
        (plugin->start && !plugin->start(test->state_, &test->host_, &test->error))) {
        lxr_test_stop(test);
        return false;
    }
    test->plugin_ = plugin;
    return true;
}

LXR_END_SHADOWING_

#endif
