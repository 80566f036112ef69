/* Computes percentiles, totals and utilisation. */
#include "report/summary.h"

#include "report/folders.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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
        summary->allocated_bytes += pause->allocated_bytes;
        summary->survived_bytes += pause->survived_bytes;
        tally_count(tally_of(&summary->causes, pause->cause, pause->kind), pause->pause_ns);
        if (pause->late.name)
            tally_count(tally_of(&summary->late_threads, pause->late.label, pause->late.label),
                        pause->late.waited_ns);
    }
    qsort(summary->longest_first, count, sizeof *summary->longest_first, compare_longest_first);
    qsort(summary->safepoints_ns, count, sizeof *summary->safepoints_ns, compare_descending);
}

/* Pauses are numbered, so a gap shows, as between two snapshots. The missing epochs are taken to
 * have had equal shares of it. */
static void discount_gaps(struct summary *summary, const struct heap *heap)
{
    summary->length_ns = heap->end_ns - heap->begin_ns;
    for (size_t i = 1; i < heap->pauses.count; i++) {
        const struct pause *pause = &heap->pauses.items[i];
        if (pause->epoch <= pause[-1].epoch)
            continue;
        uint64_t epochs = pause->epoch - pause[-1].epoch;
        uint64_t gap_ns = pause->begin_ns - pause[-1].end_ns;
        summary->missing_pauses += epochs - 1;
        summary->length_ns -= gap_ns - gap_ns / epochs;
    }
}

/* The oldest recordings have no event for a failure, only the count in their statistics. */
static uint64_t count_failures(const struct heap *heap)
{
    if (heap->failures.count > 0 || heap->epochs.count == 0)
        return heap->failures.count;
    const lxr_stats *first = &heap->epochs.items[0].stats;
    uint64_t before = first->epoch == 1 ? 0 : first->failed_allocations;
    uint64_t after = heap->epochs.items[heap->epochs.count - 1].stats.failed_allocations;
    return after - MIN(before, after);
}

/* The help given in epochs that the trace lacks is left out, as their time is. */
static void summarize_help(struct summary *summary, const struct heap *heap)
{
    static const lxr_stats at_creation;
    summary->most_running = 1;
    for (size_t i = 0; i < heap->epochs.count; i++) {
        const lxr_stats *now = &heap->epochs.items[i].stats;
        const lxr_stats *before = i ? &heap->epochs.items[i - 1].stats : &at_creation;
        summary->most_running = MAX(summary->most_running, now->running_mutators);
        if (now->epoch == before->epoch + 1 && now->help_total_ns > before->help_total_ns)
            summary->help_ns += now->help_total_ns - before->help_total_ns;
    }
}

void memory_over_time(const struct heap *heap, struct memory_peaks *stretches, size_t count)
{
    uint64_t stretch_ns = (heap->end_ns - heap->begin_ns) / count + 1;
    for (size_t i = 0; i < count; i++)
        stretches[i] = (struct memory_peaks){.begin_ns = heap->begin_ns + i * stretch_ns};
    for (size_t i = 0; i < heap->occupancy.count; i++) {
        const struct occupancy *sample = &heap->occupancy.items[i];
        struct memory_peaks *peaks = &stretches[(sample->time_ns - heap->begin_ns) / stretch_ns];
        peaks->heap_bytes = MAX(peaks->heap_bytes, sample->heap_bytes);
        peaks->used_bytes = MAX(peaks->used_bytes, sample->used_bytes);
        peaks->mature_bytes = MAX(peaks->mature_bytes, sample->mature_bytes);
    }
    for (size_t i = 0; i < heap->usage.count; i++) {
        const struct usage *sample = &heap->usage.items[i];
        struct memory_peaks *peaks = &stretches[(sample->time_ns - heap->begin_ns) / stretch_ns];
        peaks->resident_bytes = MAX(peaks->resident_bytes, sample->resident_bytes);
    }
}

void summarize(struct summary *summary, const struct heap *heap)
{
    *summary = (struct summary){.heap = heap, .failed_allocations = count_failures(heap)};
    summarize_pauses(summary, heap);
    discount_gaps(summary, heap);
    summarize_help(summary, heap);
    memory_over_time(heap, &summary->peaks, 1);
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
    tallies_sort(&summary->late_threads);
}

void summary_free(struct summary *summary)
{
    free(summary->longest_first);
    free(summary->safepoints_ns);
    tallies_free(&summary->pause_phases);
    tallies_free(&summary->concurrent_phases);
    tallies_free(&summary->causes);
    tallies_free(&summary->decisions);
    tallies_free(&summary->late_threads);
}

static int compare_longest_pauses(const void *left, const void *right)
{
    uint64_t left_ns = pause_quantile_ns(left, 1000);
    uint64_t right_ns = pause_quantile_ns(right, 1000);
    return compare_descending(&left_ns, &right_ns);
}

struct summary *summarize_all(const struct trace *trace)
{
    struct summary *summaries = allocate(trace->heaps.count, sizeof *summaries);
    for (size_t i = 0; i < trace->heaps.count; i++)
        summarize(&summaries[i], trace->heaps.items[i]);
    qsort(summaries, trace->heaps.count, sizeof *summaries, compare_longest_pauses);
    return summaries;
}

void summaries_free(struct summary *summaries, size_t count)
{
    for (size_t i = 0; i < count; i++)
        summary_free(&summaries[i]);
    free(summaries);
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

struct stall {
    uint64_t begin_ns;
    uint64_t end_ns;
};

/* Merges the pauses and the steps of help into `stalls`, in order and without overlaps. */
static size_t list_stalls(const struct heap *heap, struct stall *stalls)
{
    size_t count = 0;
    size_t pause = 0;
    for (size_t span = 0; span < heap->spans.count || pause < heap->pauses.count;) {
        const struct span *help = span < heap->spans.count ? &heap->spans.items[span] : NULL;
        if (help && strcmp(help->phase->text, "help") != 0) {
            span++;
            continue;
        }
        struct stall next;
        if (help &&
            (pause == heap->pauses.count || help->begin_ns < heap->pauses.items[pause].begin_ns)) {
            next = (struct stall){help->begin_ns, help->end_ns};
            span++;
        } else {
            next = (struct stall){heap->pauses.items[pause].begin_ns,
                                  heap->pauses.items[pause].end_ns};
            pause++;
        }
        if (count && next.begin_ns < stalls[count - 1].end_ns)
            stalls[count - 1].end_ns = MAX(stalls[count - 1].end_ns, next.end_ns);
        else
            stalls[count++] = next;
    }
    return count;
}

/* Some worst window starts where a stall starts: any other can slide to such a start without
 * losing stalled time. One that overhangs the end of the trace holds no more than the last window
 * that fits, so it cannot distort the result. */
double minimum_utilisation(const struct heap *heap, uint64_t window_ns)
{
    struct stall *stalls = allocate(heap->pauses.count + heap->spans.count, sizeof *stalls);
    const struct stall *end = stalls + list_stalls(heap, stalls);
    const struct stall *next = stalls;
    uint64_t worst_ns = 0;
    uint64_t started_ns = 0; /* the whole of the stalls from `first` up to `next` */
    for (const struct stall *first = stalls; first < end; first++) {
        uint64_t limit_ns = first->begin_ns + window_ns;
        for (; next < end && next->begin_ns < limit_ns; next++)
            started_ns += next->end_ns - next->begin_ns;
        uint64_t overhang_ns = next[-1].end_ns > limit_ns ? next[-1].end_ns - limit_ns : 0;
        worst_ns = MAX(worst_ns, started_ns - overhang_ns);
        started_ns -= first->end_ns - first->begin_ns;
    }
    free(stalls);
    return 1 - (double)worst_ns / (double)window_ns;
}

char *describe_losses(const struct trace *trace)
{
    if (!trace->lost_events && !trace->lost_packets && !trace->damage && !trace->is_live)
        return NULL;
    char *text = NULL;
    size_t text_bytes = 0;
    FILE *out = granted(open_memstream(&text, &text_bytes));
    if (trace->lost_events)
        fprintf(out, "LTTng lost %" PRIu64 " events. ", trace->lost_events);
    if (trace->lost_packets)
        fprintf(out,
                "LTTng overwrote %" PRIu64 " packets of events, as it does between snapshots. ",
                trace->lost_packets);
    if (trace->is_live)
        fputs("The session is still open, so the latest events may be missing; " LIVE_REMEDY ". ",
              out);
    if (trace->damage)
        fprintf(out, "The rest of the trace cannot be read: %s. ", trace->damage);
    fputs("The figures cover only what could be read.", out);
    if (trace->lost_events)
        fputs(" Record with larger buffers (lttng enable-channel --subbuf-size).", out);
    fclose(out);
    return granted(text);
}
