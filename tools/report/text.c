/* The report as text. */
#include "report/output.h"

#include "figure.h"
#include "report/findings.h"
#include "report/text_memory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

enum { DETAILED_HEAPS = 4, LONGEST_PAUSES = 5, LISTED_STALLS = 10, MINOR_PERCENT = 2 };

static void put_heading(FILE *out, const struct summary *summary)
{
    const struct heap *heap = summary->heap;
    char *title = heap_title(heap);
    fprintf(out, "%s: %zu pause%s in %s, paused %.1f%%, longest %s\n", title, heap->pauses.count,
            heap->pauses.count == 1 ? "" : "s", as_time(summary->length_ns).text,
            percent(summary->paused_ns, summary->length_ns),
            as_time(pause_quantile_ns(summary, 1000)).text);
    if (summary->missing_pauses)
        fprintf(out, "  The trace lacks %" PRIu64 " more between those, and their time.\n",
                summary->missing_pauses);
    free(title);
}

static void put_findings(FILE *out, const struct summary *summaries, size_t count)
{
    size_t found = 0;
    fputs("Findings\n", out);
    for (size_t i = 0; i < count; i++) {
        struct findings findings = findings_of(&summaries[i]);
        char *title = heap_title(summaries[i].heap);
        if (count > 1 && findings.all.count)
            fprintf(out, " In %s\n", title);
        for (size_t k = 0; k < findings.all.count; k++, found++)
            fprintf(out, "  - %s\n    %s: %s\n", findings.all.items[k].text,
                    findings.all.items[k].key, findings.all.items[k].remedy);
        free(title);
        findings_free(&findings);
    }
    fputs(found ? "\n" : "  Nothing stands out: no long pause, high cost or failed allocation.\n\n",
          out);
}

static void put_percentiles(FILE *out, const struct summary *summary)
{
    static const struct {
        const char *label;
        unsigned thousandths;
    } ranks[] = {{"p50", 500}, {"p90", 900},   {"p95", 950},
                 {"p99", 990}, {"p99.9", 999}, {"longest", 1000}};
    enum { RANKS = sizeof ranks / sizeof *ranks };

    fprintf(out, "\n%-19s", "Percentiles");
    for (size_t i = 0; i < RANKS; i++)
        fprintf(out, " %9s", ranks[i].label);
    fprintf(out, "\n  %-17s", "pause");
    for (size_t i = 0; i < RANKS; i++)
        fprintf(out, " %9s", as_time(pause_quantile_ns(summary, ranks[i].thousandths)).text);
    fprintf(out, "\n  %-17s", "time to safepoint");
    for (size_t i = 0; i < RANKS; i++)
        fprintf(out, " %9s", as_time(safepoint_quantile_ns(summary, ranks[i].thousandths)).text);
    fputc('\n', out);
}

static void put_utilisation(FILE *out, const struct heap *heap)
{
    static const char *const windows[] = {"1 ms", "10 ms", "100 ms", "1 s"};
    uint64_t window_ns = 1000000;
    size_t shown = 0;
    for (; shown < sizeof windows / sizeof *windows && window_ns <= heap->end_ns - heap->begin_ns;
         shown++, window_ns *= 10)
        fprintf(out, "%s %.0f%% in %s", shown ? "," : "\nMinimum mutator utilisation:",
                100 * minimum_utilisation(heap, window_ns), windows[shown]);
    if (shown)
        fputc('\n', out);
}

static void put_help(FILE *out, const struct summary *summary)
{
    if (summary->help_ns)
        fprintf(out, "\nThreads helped the collector outside pauses for %s in all\n",
                as_time(summary->help_ns).text);
}

static void put_tally_heading(FILE *out, const char *first, const char *second)
{
    fprintf(out, "\n%-19s %-12s %8s %9s %6s %9s", first, second, "count", "total", "share",
            "longest");
}

static void put_tally(FILE *out, const struct tally *tally, uint64_t whole_ns)
{
    fprintf(out, "  %-17s %-12s %8" PRIu64 " %9s %5.1f%% %9s", tally->first->text,
            tally->second->text, tally->count, as_time(tally->total_ns).text,
            percent(tally->total_ns, whole_ns), as_time(tally->longest_ns).text);
}

static void put_phases(FILE *out, const char *title, const struct tallies *phases,
                       uint64_t whole_ns)
{
    if (phases->all.count == 0)
        return;
    put_tally_heading(out, title, "plugin");
    fprintf(out, " %9s %11s\n", "helpers", "items");
    for (size_t i = 0; i < phases->all.count; i++) {
        const struct tally *phase = phases->all.items[i];
        put_tally(out, phase, whole_ns);
        fprintf(out, " %9s %11" PRIu64 "\n",
                phase->helper_ns ? as_time(phase->helper_ns).text : "-", phase->items);
    }
    uint64_t covered_ns = tallies_total_ns(phases);
    if (covered_ns < whole_ns)
        fprintf(out, "  %-39s %9s %5.1f%%\n", "(outside phases)",
                as_time(whole_ns - covered_ns).text, percent(whole_ns - covered_ns, whole_ns));
}

static void put_causes(FILE *out, const struct summary *summary)
{
    put_tally_heading(out, "Causes", "kind");
    fputc('\n', out);
    for (size_t i = 0; i < summary->causes.all.count; i++) {
        put_tally(out, summary->causes.all.items[i], summary->paused_ns);
        fputc('\n', out);
    }
}

static void put_decisions(FILE *out, const struct tallies *decisions)
{
    if (decisions->all.count > 0)
        fprintf(out, "\n%-19s %-15s %5s\n", "Triggers", "decision", "count");
    for (size_t i = 0; i < decisions->all.count; i++) {
        const struct tally *decision = decisions->all.items[i];
        fprintf(out, "  %-17s %-15s %5" PRIu64 "\n", decision->first->text, decision->second->text,
                decision->count);
    }
}

static void put_reconfigurations(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    if (heap->reconfigurations.count > 0)
        fputs("\nReconfigurations\n", out);
    for (size_t i = 0; i < heap->reconfigurations.count; i++) {
        const struct instant *change = &heap->reconfigurations.items[i];
        const char *problem = change->detail->text;
        fprintf(out, "  at %.3f s: %s%s%s%s\n", (double)(change->time_ns - origin_ns) / 1e9,
                change->source->text, *change->source->text ? " " : "",
                *problem ? "refused: " : "applied", problem);
    }
}

static void put_cancellations(FILE *out, const struct heap *heap)
{
    size_t count = heap->cancellations.count;
    uint64_t waited_ns = 0;
    for (size_t i = 0; i < count; i++)
        waited_ns += heap->cancellations.items[i].waited_ns;
    if (count)
        fprintf(out, "\nCancelled before the threads stopped: %zu pause%s, after %s in all\n",
                count, count == 1 ? "" : "s", as_time(waited_ns).text);
}

static void put_late_threads(FILE *out, const struct tallies *threads)
{
    if (threads->all.count)
        fputs("\nLast to reach a safepoint\n", out);
    for (size_t i = 0; i < MIN(threads->all.count, LISTED_STALLS); i++) {
        const struct tally *thread = threads->all.items[i];
        fprintf(out, "  %s: in %" PRIu64 " pause%s, for %s in all and %s at most\n",
                thread->first->text, thread->count, thread->count == 1 ? "" : "s",
                as_time(thread->total_ns).text, as_time(thread->longest_ns).text);
    }
}

static void put_stalls(FILE *out, const struct heap *heap, uint64_t origin_ns)
{
    if (heap->stalls.count > 0)
        fputs("\nStalled threads\n", out);
    for (size_t i = 0; i < MIN(heap->stalls.count, LISTED_STALLS); i++) {
        const struct late_thread *stall = &heap->stalls.items[i];
        fprintf(out, "  at %.3f s: epoch %" PRIu64 ", %s had reached no safepoint after %s\n",
                (double)(stall->time_ns - origin_ns) / 1e9, stall->epoch, stall->label->text,
                as_time(stall->waited_ns).text);
    }
    if (heap->stalls.count > LISTED_STALLS)
        fprintf(out, "  and %zu more\n", heap->stalls.count - LISTED_STALLS);
}

/* Beside its mean, a phase shows whether it had more to do or did the usual work more slowly. */
static void put_part(FILE *out, const struct summary *summary, const struct pause *pause,
                     const struct tally *part)
{
    const struct tally *all = tally_find(&summary->pause_phases, part->first, part->second);
    uint64_t runs = MAX(all->count, 1);
    fprintf(out, "    %-15s %-12s %9s %3.0f%%", part->first->text, part->second->text,
            as_time(part->total_ns).text, percent(part->total_ns, pause->pause_ns));
    if (all->items)
        fprintf(out, "  %" PRIu64 " items", part->items);
    fprintf(out, "  (mean %s", as_time(all->total_ns / runs).text);
    if (all->items)
        fprintf(out, ", %" PRIu64 " items", all->items / runs);
    fputs(")\n", out);
}

static void put_pause(FILE *out, const struct summary *summary, const struct pause *pause,
                      uint64_t origin_ns)
{
    fprintf(out, "  %s at %.3f s: epoch %" PRIu64 ", cause %s, kind %s\n",
            as_time(pause->pause_ns).text, (double)(pause->begin_ns - origin_ns) / 1e9,
            pause->epoch, pause->cause->text, pause->kind->text);
    if (pause->has_amounts)
        fprintf(out, "    the epoch allocated %s, of which %s survived; %" PRIu64 " slots logged\n",
                as_bytes(pause->allocated_bytes).text, as_bytes(pause->survived_bytes).text,
                pause->logged_slots);
    if (pause->late.name)
        fprintf(out, "    %s was the last to stop, after %s\n", pause->late.label->text,
                as_time(pause->late.waited_ns).text);

    struct tallies parts = {0};
    break_down(summary->heap, pause, &parts);
    uint64_t rest_ns = pause->pause_ns;
    for (size_t i = 0; i < parts.all.count; i++) {
        const struct tally *part = parts.all.items[i];
        if (percent(part->total_ns, pause->pause_ns) < MINOR_PERCENT)
            break;
        put_part(out, summary, pause, part);
        rest_ns -= MIN(rest_ns, part->total_ns);
    }
    tallies_free(&parts);
    if (rest_ns)
        fprintf(out, "    %-28s %9s %3.0f%%\n", "(the rest)", as_time(rest_ns).text,
                percent(rest_ns, pause->pause_ns));
}

static void put_details(FILE *out, const struct summary *summary, uint64_t origin_ns)
{
    const struct heap *heap = summary->heap;
    if (heap->pauses.count > 0) {
        put_percentiles(out, summary);
        put_utilisation(out, heap);
        put_help(out, summary);
        put_causes(out, summary);
    }
    put_decisions(out, &summary->decisions);
    put_phases(out, "Phases in pauses", &summary->pause_phases, summary->paused_ns);
    put_phases(out, "Concurrent phases", &summary->concurrent_phases,
               tallies_total_ns(&summary->concurrent_phases));
    put_reconfigurations(out, heap, origin_ns);
    put_cancellations(out, heap);
    put_stalls(out, heap, origin_ns);
    put_late_threads(out, &summary->late_threads);
    if (heap->pauses.count > 0)
        fputs("\nLongest pauses\n", out);
    for (size_t i = 0; i < MIN(heap->pauses.count, LONGEST_PAUSES); i++)
        put_pause(out, summary, summary->longest_first[i], origin_ns);
    put_memory(out, heap, origin_ns);
    put_sites(out, heap);
    put_config(out, heap_config(heap));
}

void write_text(FILE *out, const struct trace *trace)
{
    size_t count = trace->heaps.count;
    struct summary *summaries = summarize_all(trace);
    char *losses = describe_losses(trace);
    if (losses)
        fprintf(out, "warning: %s\n\n", losses);
    free(losses);

    put_findings(out, summaries, count);
    fprintf(out, "%" PRIu64 " events from %zu heap%s\n", trace->event_count, count,
            count == 1 ? "" : "s");
    for (size_t i = 0; i < count; i++) {
        if (i == DETAILED_HEAPS)
            fputs("\nHeaps with shorter pauses (--html has their details)\n", out);
        if (i < DETAILED_HEAPS)
            fputc('\n', out);
        put_heading(out, &summaries[i]);
        if (i < DETAILED_HEAPS)
            put_details(out, &summaries[i], trace->begin_ns);
    }
    summaries_free(summaries, count);
}
