/* The report's figures and findings as JSON. Later releases only add members. */
#include "report/output.h"

#include "report/findings.h"
#include "report/ledger.h"
#include "report/overview.h"
#include "report/sites.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <yajl/yajl_gen.h>

enum { VERSION = 1, STRETCHES = 100, LONGEST_PAUSES = 5 };

static void print_to(void *out, const char *text, size_t length)
{
    fwrite(text, 1, length, out);
}

static void put_string(yajl_gen json, const char *text)
{
    yajl_gen_string(json, (const unsigned char *)text, strlen(text));
}

static void put_text(yajl_gen json, const char *key, const char *text)
{
    put_string(json, key);
    put_string(json, text);
}

static void put_number(yajl_gen json, const char *key, double value)
{
    char text[32];
    put_string(json, key);
    yajl_gen_number(json, text, (size_t)snprintf(text, sizeof text, "%.15g", value));
}

static void put_whole(yajl_gen json, const char *key, uint64_t value)
{
    char text[32];
    put_string(json, key);
    yajl_gen_number(json, text, (size_t)snprintf(text, sizeof text, "%" PRIu64, value));
}

static size_t open_array(yajl_gen json, const char *key)
{
    put_string(json, key);
    yajl_gen_array_open(json);
    return 0;
}

/* Closes the object before, if any; and then opens the next, or closes the array. */
static bool open_object(yajl_gen json, size_t index, size_t count)
{
    if (index)
        yajl_gen_map_close(json);
    (index < count ? yajl_gen_map_open : yajl_gen_array_close)(json);
    return index < count;
}

/* Runs its body for each `i` below `count`, inside an object of an array under `key`. */
#define FOR_EACH_OBJECT(json, key, count)                                                          \
    for (size_t i = open_array(json, key); open_object(json, i, count); i++)

static void put_tallies(yajl_gen json, const char *key, const char *first, const char *second,
                        const struct tallies *tallies)
{
    FOR_EACH_OBJECT (json, key, tallies->all.count) {
        const struct tally *tally = tallies->all.items[i];
        put_text(json, first, tally->first->text);
        if (second)
            put_text(json, second, tally->second->text);
        put_whole(json, "count", tally->count);
        put_whole(json, "total_ns", tally->total_ns);
        put_whole(json, "longest_ns", tally->longest_ns);
    }
}

static void put_findings(yajl_gen json, const struct summary *summary)
{
    struct findings findings = findings_of(summary);
    FOR_EACH_OBJECT (json, "findings", findings.all.count) {
        put_text(json, "text", findings.all.items[i].text);
        put_text(json, "key", findings.all.items[i].key);
        put_text(json, "remedy", findings.all.items[i].remedy);
    }
    findings_free(&findings);
}

static void put_longest(yajl_gen json, const struct summary *summary, uint64_t origin_ns)
{
    size_t count = summary->heap->pauses.count;
    FOR_EACH_OBJECT (json, "longest_pauses", count < LONGEST_PAUSES ? count : LONGEST_PAUSES) {
        const struct pause *pause = summary->longest_first[i];
        struct tallies parts = {0};
        break_down(summary->heap, pause, &parts);
        put_whole(json, "time_ns", pause->begin_ns - origin_ns);
        put_whole(json, "epoch", pause->epoch);
        put_whole(json, "pause_ns", pause->pause_ns);
        put_whole(json, "safepoint_ns", pause->safepoint_ns);
        put_text(json, "cause", pause->cause->text);
        put_text(json, "kind", pause->kind->text);
        put_tallies(json, "phases", "phase", "plugin", &parts);
        tallies_free(&parts);
    }
}

static void put_memory(yajl_gen json, const struct heap *heap, uint64_t origin_ns)
{
    struct memory_peaks stretches[STRETCHES];
    memory_over_time(heap, stretches, STRETCHES);
    FOR_EACH_OBJECT (json, "memory", STRETCHES) {
        put_whole(json, "time_ns", stretches[i].begin_ns - origin_ns);
        put_whole(json, "heap_bytes", stretches[i].heap_bytes);
        put_whole(json, "used_bytes", stretches[i].used_bytes);
        put_whole(json, "mature_bytes", stretches[i].mature_bytes);
        put_whole(json, "resident_bytes", stretches[i].resident_bytes);
    }
    FOR_EACH_OBJECT (json, "failures", heap->failures.count) {
        put_whole(json, "time_ns", heap->failures.items[i].time_ns - origin_ns);
        put_text(json, "type", heap->failures.items[i].type->text);
        put_whole(json, "bytes", heap->failures.items[i].bytes);
    }
}

static void put_ledger(yajl_gen json, const struct heap *heap, uint64_t origin_ns)
{
    const struct epoch *fullest[STRETCHES];
    size_t count = ledger_over_time(heap, fullest, STRETCHES);
    FOR_EACH_OBJECT (json, "ledger", count) {
        put_whole(json, "time_ns", fullest[i]->time_ns - origin_ns);
        for (size_t k = 0; k < HEADING_COUNT; k++)
            put_whole(json, headings[k].key, heading_bytes(&headings[k], &fullest[i]->stats));
    }
}

static void put_sites(yajl_gen json, const struct heap *heap, struct symbols *symbols)
{
    struct sites sites = sites_find(heap, SITE_CALLS, symbols);
    FOR_EACH_OBJECT (json, "sites", sites.all.count) {
        const struct site *site = &sites.all.items[i];
        put_string(json, "calls");
        yajl_gen_array_open(json);
        for (const char *call = site->calls, *end; (end = strchr(call, ';')); call = end + 1)
            yajl_gen_string(json, (const unsigned char *)call, (size_t)(end - call));
        yajl_gen_array_close(json);
        put_text(json, "type", site->type->text);
        put_whole(json, "samples", site->samples);
        put_number(json, "bytes", site_bytes(site));
        if (site_survival(site) >= 0)
            put_number(json, "survived_percent", 100 * site_survival(site));
    }
    sites_free(&sites);
}

static void put_config(yajl_gen json, const struct recorded_config *config)
{
    put_string(json, "config");
    yajl_gen_map_open(json);
    for (size_t i = 0; config && i < config->settings.count; i++)
        put_text(json, config->settings.items[i].key->text, config->settings.items[i].value->text);
    yajl_gen_map_close(json);
}

static void put_trace(yajl_gen json, const struct trace *trace)
{
    char *losses = describe_losses(trace);
    struct summary *summaries = summarize_all(trace);
    struct symbols symbols = {0};
    put_whole(json, "events", trace->event_count);
    if (losses)
        put_text(json, "warning", losses);
    FOR_EACH_OBJECT (json, "heaps", trace->heaps.count) {
        const struct summary *summary = &summaries[i];
        const struct heap *heap = summary->heap;
        struct overview overview = overview_of(summary);
        put_text(json, "program", heap->program->text);
        put_whole(json, "pid", heap->pid);
        put_whole(json, "heap", heap->number);
        put_findings(json, summary);
        for (size_t k = 0; k < MEASURE_COUNT; k++)
            put_number(json, overview.measures[k].key, overview.measures[k].value);
        put_tallies(json, "causes", "cause", "kind", &summary->causes);
        put_tallies(json, "pause_phases", "phase", "plugin", &summary->pause_phases);
        put_tallies(json, "concurrent_phases", "phase", "plugin", &summary->concurrent_phases);
        put_tallies(json, "late_threads", "thread", NULL, &summary->late_threads);
        put_longest(json, summary, trace->begin_ns);
        put_memory(json, heap, trace->begin_ns);
        put_ledger(json, heap, trace->begin_ns);
        put_sites(json, heap, &symbols);
        put_config(json, heap_config(heap));
    }
    symbols_free(&symbols);
    summaries_free(summaries, trace->heaps.count);
    free(losses);
}

bool write_json(FILE *out, const struct trace *trace, const struct trace *other, lxr_error *error)
{
    (void)error;
    yajl_gen json = granted(yajl_gen_alloc(NULL));
    yajl_gen_config(json, yajl_gen_beautify, 1);
    yajl_gen_config(json, yajl_gen_print_callback, print_to, out);
    yajl_gen_map_open(json);
    put_whole(json, "version", VERSION);
    put_trace(json, trace);
    if (other) {
        put_string(json, "other");
        yajl_gen_map_open(json);
        put_trace(json, other);
        yajl_gen_map_close(json);
    }
    yajl_gen_map_close(json);
    yajl_gen_free(json);
    return true;
}
