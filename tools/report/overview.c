#include "report/overview.h"

#include "figure.h"
#include "report/output.h"

#include <stdlib.h>
#include <string.h>

struct overview overview_of(const struct summary *summary)
{
    const struct heap *heap = summary->heap;
    return (struct overview){{
        {"length", "length_ns", AS_TIME, (double)summary->length_ns},
        {"pauses", "pauses", AS_COUNT, (double)heap->pauses.count},
        {"paused", "paused_percent", AS_PERCENT, percent(summary->paused_ns, summary->length_ns)},
        {"time in pauses", "pause_total_ns", AS_TIME, (double)summary->paused_ns},
        {"p50 pause", "pause_p50_ns", AS_TIME, (double)pause_quantile_ns(summary, 500)},
        {"p95 pause", "pause_p95_ns", AS_TIME, (double)pause_quantile_ns(summary, 950)},
        {"p99 pause", "pause_p99_ns", AS_TIME, (double)pause_quantile_ns(summary, 990)},
        {"longest pause", "pause_max_ns", AS_TIME, (double)pause_quantile_ns(summary, 1000)},
        {"longest safepoint", "safepoint_max_ns", AS_TIME,
         (double)safepoint_quantile_ns(summary, 1000)},
        {"concurrent work", "concurrent_total_ns", AS_TIME,
         (double)tallies_total_ns(&summary->concurrent_phases)},
        {"time helping", "help_total_ns", AS_TIME, (double)summary->help_ns},
        {"allocated", "allocated_bytes", AS_BYTES, (double)summary->allocated_bytes},
        {"survived", "survived_percent", AS_PERCENT,
         percent(summary->survived_bytes, summary->allocated_bytes)},
        {"peak in use", "peak_used_bytes", AS_BYTES, (double)summary->peaks.used_bytes},
        {"peak resident", "peak_resident_bytes", AS_BYTES, (double)summary->peaks.resident_bytes},
        {"failed allocations", "failed_allocations", AS_COUNT, (double)summary->failed_allocations},
    }};
}

static void put_measure(FILE *out, const struct measure *measure)
{
    uint64_t whole = measure->value < 0x1p64 ? (uint64_t)measure->value : UINT64_MAX;
    if (measure->unit == AS_PERCENT)
        fprintf(out, " %10.1f%%", measure->value);
    else if (measure->unit == AS_COUNT)
        fprintf(out, " %11.0f", measure->value);
    else
        fprintf(out, " %11s", (measure->unit == AS_TIME ? as_time : as_bytes)(whole).text);
}

static void put_changed_keys(FILE *out, const struct recorded_config *own,
                             const struct recorded_config *other)
{
    for (size_t i = 0; own && other && i < own->settings.count; i++) {
        const struct setting *setting = &own->settings.items[i];
        const char *value = recorded_value(other, setting->key->raw);
        if (value && strcmp(value, setting->value->text) != 0)
            fprintf(out, "  %s is \"%s\" here, and \"%s\" in the other\n", setting->key->text,
                    setting->value->text, value);
    }
}

void write_comparison(FILE *out, const struct trace *trace, const struct trace *other)
{
    struct summary *own = summarize_all(trace);
    struct summary *others = summarize_all(other);
    struct overview here = overview_of(own);
    struct overview there = overview_of(others);
    char *titles[] = {heap_title(own->heap), heap_title(others->heap)};
    fprintf(out, "\nComparison of %s with %s of the other trace\n%20s %11s %11s %8s\n", titles[0],
            titles[1], "", "this", "other", "ratio");
    for (size_t i = 0; i < MEASURE_COUNT; i++) {
        fprintf(out, "  %-18s", here.measures[i].title);
        put_measure(out, &here.measures[i]);
        put_measure(out, &there.measures[i]);
        if (there.measures[i].value > 0)
            fprintf(out, " %7.2fx", here.measures[i].value / there.measures[i].value);
        fputc('\n', out);
    }
    put_changed_keys(out, heap_config(own->heap), heap_config(others->heap));
    char *losses = describe_losses(other);
    if (losses)
        fprintf(out, "  warning, of the other trace: %s\n", losses);
    free(losses);
    free(titles[0]);
    free(titles[1]);
    summaries_free(own, trace->heaps.count);
    summaries_free(others, other->heaps.count);
}
