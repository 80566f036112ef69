/* Writes the page: its files from page/, with the trace as JSON between them. Text from the trace
 * appears only in that JSON, and the scripts hand it only to textContent and to canvases. */
#include "report/output.h"

#include "page_files.h"
#include "report/json.h"
#include "report/ledger.h"
#include "report/summary.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#define SHORTEST_WINDOW_NS 10000
#define WINDOW_STEP 1.1

/* A table is {"columns": [...], "cells": [...]}, row after row. page/data.js reads it. */
struct table {
    FILE *out;
    const char *separator;
};

static struct table begin_table(FILE *out, const char *key, const char *columns)
{
    fprintf(out, ",\n\"%s\":{\"columns\":\"%s\",\"cells\":[", key, columns);
    return (struct table){out, ""};
}

static void put_cells(struct table *table, const uint64_t *cells, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        fprintf(table->out, "%s%" PRIu64, table->separator, cells[i]);
        table->separator = ",";
    }
}

#define PUT_CELLS(table, ...)                                                                      \
    put_cells(table, (const uint64_t[]){__VA_ARGS__},                                              \
              sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

static void end_table(const struct table *table)
{
    fputs("]}", table->out);
}

static void put_pauses(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    struct table table = begin_table(out, "pauses",
                                     "begin length safepoint epoch cause kind firstSpan endSpan "
                                     "hasAmounts allocated survived logged "
                                     "hasLate lateId lateName lateWait");
    for (size_t i = 0; i < heap->pauses.count; i++) {
        const struct pause *pause = &heap->pauses.items[i];
        const struct late_thread *late = &pause->late;
        PUT_CELLS(&table, pause->begin_ns - origin_ns, pause->pause_ns, pause->safepoint_ns,
                  pause->epoch, pause->cause->index, pause->kind->index, pause->first_span,
                  pause->end_span, pause->has_amounts, pause->allocated_bytes,
                  pause->survived_bytes, pause->logged_slots, late->name != NULL, late->id,
                  late->name ? late->name->index : 0, late->waited_ns);
    }
    end_table(&table);
}

static void put_spans(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    struct table table =
        begin_table(out, "spans", "begin length own epoch phase plugin worker concurrent items");
    for (size_t i = 0; i < heap->spans.count; i++) {
        const struct span *span = &heap->spans.items[i];
        PUT_CELLS(&table, span->begin_ns - origin_ns, span->end_ns - span->begin_ns,
                  span_own_ns(span), span->epoch, span->phase->index, span->plugin->index,
                  span->worker, span->concurrent, span->items);
    }
    end_table(&table);
}

static void put_occupancy(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    struct table table = begin_table(out, "occupancy", "time size used mature");
    for (size_t i = 0; i < heap->occupancy.count; i++) {
        const struct occupancy *sample = &heap->occupancy.items[i];
        PUT_CELLS(&table, sample->time_ns - origin_ns, sample->heap_bytes, sample->used_bytes,
                  sample->mature_bytes);
    }
    end_table(&table);
}

/* The columns after the time are the headings, in their order. */
static void put_ledger(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    struct table table = begin_table(
        out, "ledger", "time live unproven waiting holes young free tables queues lists");
    for (size_t i = 0; i < heap->epochs.count; i++) {
        const struct epoch *epoch = &heap->epochs.items[i];
        if (!has_ledger(&epoch->stats))
            continue;
        PUT_CELLS(&table, epoch->time_ns - origin_ns);
        for (size_t k = 0; k < HEADING_COUNT; k++)
            PUT_CELLS(&table, heading_bytes(&headings[k], &epoch->stats));
    }
    end_table(&table);
}

static void put_instants(FILE *out, const char *key, const struct instant *instants, size_t count,
                         uint64_t origin_ns)
{
    struct table table = begin_table(out, key, "time source detail value");
    for (size_t i = 0; i < count; i++) {
        const struct instant *instant = &instants[i];
        if (!isfinite(instant->value))
            continue;
        PUT_CELLS(&table, instant->time_ns - origin_ns, instant->source->index,
                  instant->detail->index);
        fprintf(out, ",%.9g", instant->value);
    }
    end_table(&table);
}

static void put_tallies(FILE *out, const char *key, const struct tallies *tallies)
{
    struct table table = begin_table(out, key, "first second count total longest items");
    for (size_t i = 0; i < tallies->all.count; i++) {
        const struct tally *tally = tallies->all.items[i];
        PUT_CELLS(&table, tally->first->index, tally->second->index, tally->count, tally->total_ns,
                  tally->longest_ns, tally->items);
    }
    end_table(&table);
}

static void put_utilisation(FILE *out, const struct heap *heap)
{
    struct table table = begin_table(out, "utilisation", "window share");
    for (uint64_t window_ns = SHORTEST_WINDOW_NS; window_ns <= heap->end_ns - heap->begin_ns;
         window_ns = (uint64_t)((double)window_ns * WINDOW_STEP)) {
        PUT_CELLS(&table, window_ns);
        fprintf(out, ",%.4f", minimum_utilisation(heap, window_ns));
    }
    end_table(&table);
}

static void put_summary(FILE *out, const struct heap *heap)
{
    struct summary summary;
    summarize(&summary, heap);
    fprintf(out,
            ",\"paused\":%" PRIu64 ",\"median\":%" PRIu64 ",\"p99\":%" PRIu64
            ",\"longest\":%" PRIu64 ",\"safepointP99\":%" PRIu64,
            summary.paused_ns, pause_quantile_ns(&summary, 500), pause_quantile_ns(&summary, 990),
            pause_quantile_ns(&summary, 1000), safepoint_quantile_ns(&summary, 990));
    fprintf(out, ",\"help\":%" PRIu64, summary.help_ns);
    put_tallies(out, "pausePhases", &summary.pause_phases);
    put_tallies(out, "concurrentPhases", &summary.concurrent_phases);
    put_tallies(out, "causes", &summary.causes);
    summary_free(&summary);
}

static void put_heap(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    fprintf(out,
            "{\"pid\":%" PRIu64 ",\"number\":%" PRIu64 ",\"program\":%zu,\"begin\":%" PRIu64
            ",\"end\":%" PRIu64,
            heap->pid, heap->number, heap->program->index, heap->begin_ns - origin_ns,
            heap->end_ns - origin_ns);
    put_summary(out, heap);
    put_utilisation(out, heap);
    put_pauses(out, heap, origin_ns);
    put_spans(out, heap, origin_ns);
    put_occupancy(out, heap, origin_ns);
    put_ledger(out, heap, origin_ns);
    put_instants(out, "values", heap->values.items, heap->values.count, origin_ns);
    put_instants(out, "reconfigurations", heap->reconfigurations.items,
                 heap->reconfigurations.count, origin_ns);
    fputc('}', out);
}

static void put_trace(FILE *out, const struct trace *trace)
{
    char *losses = describe_losses(trace);
    fprintf(out, "{\"events\":%" PRIu64 ",\"warning\":", trace->event_count);
    json_string(out, losses ? losses : "");
    free(losses);

    fputs(",\n\"names\":[", out);
    for (size_t i = 0; i < trace->names.all.count; i++) {
        fputs(i ? "," : "", out);
        json_string(out, trace->names.all.items[i]->text);
    }
    fputs("],\n\"heaps\":[", out);
    for (size_t i = 0; i < trace->heaps.count; i++) {
        fputs(i ? ",\n" : "", out);
        put_heap(out, trace->heaps.items[i], trace->begin_ns);
    }
    fputs("]}", out);
}

void write_html(FILE *out, const struct trace *trace)
{
    fprintf(out, "%s<style>\n%s</style>\n%s", page_head, page_style, page_body);
    fputs("<script id=\"trace\" type=\"application/json\">", out);
    put_trace(out, trace);
    fprintf(out, "</script>\n<script>\n\"use strict\";\n%s</script>\n", page_script);
}
