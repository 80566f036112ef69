#include "report/text_memory.h"

#include "figure.h"
#include "report/ledger.h"
#include "report/sites.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

enum { STRETCHES = 8, LISTED_FAILURES = 5, LISTED_SITES = 15, LINE_COLUMNS = 100 };

static void put_bytes(FILE *out, uint64_t bytes)
{
    fprintf(out, " %10s", bytes ? as_bytes(bytes).text : "-");
}

static void put_failures(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    if (heap->failures.count)
        fputs("\nFailed allocations\n", out);
    for (size_t i = 0; i < MIN(heap->failures.count, LISTED_FAILURES); i++) {
        const struct failure *failure = &heap->failures.items[i];
        fprintf(out, "  at %.3f s: %s of type \"%s\", with %s of objects in a heap of at most %s\n",
                (double)(failure->time_ns - origin_ns) / 1e9, as_bytes(failure->bytes).text,
                failure->type->text, as_bytes(failure->mature_bytes).text,
                as_bytes(failure->heap_max_bytes).text);
    }
    if (heap->failures.count > LISTED_FAILURES)
        fprintf(out, "  and %zu more\n", heap->failures.count - LISTED_FAILURES);
}

static void put_ledger(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    const struct epoch *fullest[STRETCHES];
    size_t count = ledger_over_time(heap, fullest, STRETCHES);
    if (count == 0)
        return;
    fprintf(out, "\n%-11s", "Ledger, at");
    for (size_t i = 0; i < count; i++)
        fprintf(out, " %8.3f s", (double)(fullest[i]->time_ns - origin_ns) / 1e9);
    for (const struct heading *heading = headings; heading < headings + HEADING_COUNT; heading++) {
        fprintf(out, "\n  %-9s", heading->title);
        for (size_t i = 0; i < count; i++)
            put_bytes(out, heading_bytes(heading, &fullest[i]->stats));
    }
    fprintf(out, "\n  %-9s", "in all");
    for (size_t i = 0; i < count; i++)
        put_bytes(out, ledger_total_bytes(&fullest[i]->stats));
    fputc('\n', out);
}

void put_memory(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    struct memory_peaks stretches[STRETCHES];
    memory_over_time(heap, stretches, STRETCHES);
    if (heap->occupancy.count)
        fprintf(out, "\n%-19s %10s %10s %10s %10s\n", "Memory, at most", "heap size", "in use",
                "mature", "resident");
    for (const struct memory_peaks *peaks = stretches; peaks < stretches + STRETCHES; peaks++) {
        if (!peaks->heap_bytes)
            continue;
        fprintf(out, "  from %10.3f s", (double)(peaks->begin_ns - origin_ns) / 1e9);
        put_bytes(out, peaks->heap_bytes);
        put_bytes(out, peaks->used_bytes);
        put_bytes(out, peaks->mature_bytes);
        put_bytes(out, peaks->resident_bytes);
        fputc('\n', out);
    }
    put_ledger(out, heap, origin_ns);
    put_failures(out, heap, origin_ns);
}

static void put_site(FILE *out, const struct site *site, double all_bytes)
{
    put_bytes(out, (uint64_t)MIN(site_bytes(site), 0x1p63));
    fprintf(out, " %5.1f%% %8" PRIu64, 100 * site_bytes(site) / all_bytes, site->samples);
    if (site_survival(site) < 0)
        fprintf(out, " %9s", "-");
    else
        fprintf(out, " %8.0f%%", 100 * site_survival(site));
    fprintf(out, "  %s", *site->type->text ? site->type->text : "(unnamed)");
    for (const char *call = site->calls, *end; (end = strchr(call, ';')); call = end + 1)
        fprintf(out, " %s %.*s", call == site->calls ? "in" : "<", (int)(end - call), call);
    fputc('\n', out);
}

void put_sites(FILE *out, const struct heap *heap)
{
    struct symbols symbols = {0};
    struct sites sites = sites_find(heap, SITE_CALLS, &symbols);
    if (sites.all.count)
        fprintf(out, "\nAllocation sites, estimated from samples\n %10s %6s %8s %9s  %s\n",
                "allocated", "share", "samples", "survived", "type and calls");
    for (size_t i = 0; i < MIN(sites.all.count, LISTED_SITES); i++)
        put_site(out, &sites.all.items[i], sites.bytes);
    if (sites.all.count > LISTED_SITES)
        fprintf(out, "  and %zu more\n", sites.all.count - LISTED_SITES);
    sites_free(&sites);
    symbols_free(&symbols);
}

void put_config(FILE *out, const struct recorded_config *config)
{
    if (!config)
        return;
    fprintf(out, "\nConfiguration%s%s", *config->path->text ? ", from " : "", config->path->text);
    size_t column = LINE_COLUMNS;
    for (size_t i = 0; i < config->settings.count; i++) {
        const struct setting *setting = &config->settings.items[i];
        if (column + strlen(setting->key->text) + strlen(setting->value->text) + strlen(" =;") >
            LINE_COLUMNS) {
            fputs("\n ", out);
            column = 1;
        }
        column += (size_t)fprintf(out, " %s=%s;", setting->key->text, setting->value->text);
    }
    fputc('\n', out);
}
