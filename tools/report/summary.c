/* Computes percentiles, totals and utilisation. */
#include "report/summary.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

/* Worker 0 runs the whole of a phase, so its time is the phase's. The others help meanwhile. */
static void count_span(struct tallies *phases, const struct span *span)
{
    struct tally *tally = tally_of(phases, span->phase, span->plugin);
    tally->items += span->items;
    if (span->worker == 0)
        tally_count(tally, span_own_ns(span));
    else
        tally->helper_ns += span_own_ns(span);
}

void break_down(const struct heap *heap, const struct pause *pause, struct tallies *phases)
{
    for (size_t i = pause->first_span; i < pause->end_span; i++)
        if (span_is_in_pause(&heap->spans.items[i], pause))
            count_span(phases, &heap->spans.items[i]);
    tallies_sort(phases);
}

static int compare_descending(const void *left_entry, const void *right_entry)
{
    uint64_t left = *(const uint64_t *)left_entry;
    uint64_t right = *(const uint64_t *)right_entry;
    return (left < right) - (left > right);
}

static int compare_longest_first(const void *left_entry, const void *right_entry)
{
    const struct pause *left = *(const struct pause *const *)left_entry;
    const struct pause *right = *(const struct pause *const *)right_entry;
    int order = compare_descending(&left->pause_ns, &right->pause_ns);
    return order ? order : (left > right) - (left < right);
}

static void summarize_pauses(struct summary *summary, const struct heap *heap)
{
    size_t count = heap->pauses.count;
    summary->longest_first = allocate(count, sizeof *summary->longest_first);
    summary->safepoints_ns = allocate(count, sizeof *summary->safepoints_ns);
    for (size_t i = 0; i < count; i++) {
        const struct pause *pause = &heap->pauses.items[i];
        summary->longest_first[i] = pause;
        summary->safepoints_ns[i] = pause->safepoint_ns;
        summary->paused_ns += pause->pause_ns;
        tally_count(tally_of(&summary->causes, pause->cause, pause->kind), pause->pause_ns);
    }
    qsort(summary->longest_first, count, sizeof *summary->longest_first, compare_longest_first);
    qsort(summary->safepoints_ns, count, sizeof *summary->safepoints_ns, compare_descending);
}

void summarize(struct summary *summary, const struct heap *heap)
{
    *summary = (struct summary){.heap = heap};
    summarize_pauses(summary, heap);
    for (size_t i = 0; i < heap->spans.count; i++) {
        const struct span *span = &heap->spans.items[i];
        count_span(span->concurrent ? &summary->concurrent_phases : &summary->pause_phases, span);
    }
    for (size_t i = 0; i < heap->decisions.count; i++) {
        const struct instant *decision = &heap->decisions.items[i];
        tally_count(tally_of(&summary->decisions, decision->source, decision->detail), 0);
    }
    tallies_sort(&summary->pause_phases);
    tallies_sort(&summary->concurrent_phases);
    tallies_sort(&summary->causes);
    tallies_sort(&summary->decisions);
}

void summary_free(struct summary *summary)
{
    free(summary->longest_first);
    free(summary->safepoints_ns);
    tallies_free(&summary->pause_phases);
    tallies_free(&summary->concurrent_phases);
    tallies_free(&summary->causes);
    tallies_free(&summary->decisions);
}

/* Counted from the longest. */
static size_t quantile_index(size_t count, unsigned thousandths)
{
    return count - MAX((count * thousandths + 999) / 1000, 1);
}

uint64_t pause_quantile_ns(const struct summary *summary, unsigned thousandths)
{
    size_t count = summary->heap->pauses.count;
    return count ? summary->longest_first[quantile_index(count, thousandths)]->pause_ns : 0;
}

uint64_t safepoint_quantile_ns(const struct summary *summary, unsigned thousandths)
{
    size_t count = summary->heap->pauses.count;
    return count ? summary->safepoints_ns[quantile_index(count, thousandths)] : 0;
}

/* Some worst window starts where a pause starts: any other can slide to such a start without
 * losing paused time. One that overhangs the end of the trace holds no more than the last window
 * that fits, so it cannot distort the result. */
double minimum_utilisation(const struct heap *heap, uint64_t window_ns)
{
    const struct pause *end = heap->pauses.items + heap->pauses.count;
    const struct pause *next = heap->pauses.items;
    uint64_t worst_ns = 0;
    uint64_t started_ns = 0; /* the whole of the pauses from `first` up to `next` */
    for (const struct pause *first = heap->pauses.items; first < end; first++) {
        uint64_t limit_ns = first->begin_ns + window_ns;
        for (; next < end && next->begin_ns < limit_ns; next++)
            started_ns += next->end_ns - next->begin_ns;
        uint64_t overhang_ns = next[-1].end_ns > limit_ns ? next[-1].end_ns - limit_ns : 0;
        worst_ns = MAX(worst_ns, started_ns - overhang_ns);
        started_ns -= first->end_ns - first->begin_ns;
    }
    return 1 - (double)worst_ns / (double)window_ns;
}

char *describe_losses(const struct trace *trace)
{
    if (!trace->lost_events && !trace->lost_packets && !trace->damage)
        return NULL;
    char *text = NULL;
    size_t text_bytes = 0;
    FILE *out = granted(open_memstream(&text, &text_bytes));
    if (trace->lost_events)
        fprintf(out, "LTTng lost %" PRIu64 " events. ", trace->lost_events);
    if (trace->lost_packets)
        fprintf(out, "LTTng lost %" PRIu64 " packets of events. ", trace->lost_packets);
    if (trace->damage)
        fprintf(out, "The rest of the trace cannot be read: %s. ", trace->damage);
    fputs("The figures cover only what remains.", out);
    if (trace->lost_events || trace->lost_packets)
        fputs(" Record with larger buffers (lttng enable-channel --subbuf-size).", out);
    fclose(out);
    return granted(text);
}
