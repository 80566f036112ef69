#include "report/findings.h"

#include "figure.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define DEFAULT_GOAL_NS 2000000

/* The pause goal allows for some noise, so only pauses this much longer need an explanation. */
#define LONG_FACTOR 1.5

enum { HIGH_PAUSED_PERCENT = 15, HIGH_PACE_PERCENT = 20, HIGH_HELP_PERCENT = 15 };

/* Why a pause was long. */
enum reason {
    BY_REQUEST,
    BY_FULL_HEAP,
    BY_WHOLE_TRACE,
    BY_SAFEPOINT,
    BY_ROOTS,
    BY_SURVIVORS,
    BY_SLOWNESS,
    BY_EVACUATION,
    BY_BACKLOG,
    REASON_COUNT
};

static const struct {
    const char *because;
    const char *key;
    const char *remedy;
} reasons[REASON_COUNT] = {
    [BY_REQUEST] = {"a full collection was asked for", "collector.triggers",
                    "If the program calls lxr_collect, call lxr_request_trace instead; otherwise "
                    "remove the trigger that asks."},
    [BY_FULL_HEAP] = {"the heap was full", "heap.max", "Raise it, or heap.size if that is set."},
    [BY_WHOLE_TRACE] = {"the whole heap was marked while the program waited", "collector.extends",
                        "Set it to lxr, which marks while the program runs."},
    [BY_SAFEPOINT] = {"a thread was late to its safepoint", "collector.safepoint_timeout",
                      "It names such threads as they stall. Call lxr_safepoint in long loops, and "
                      "wait inside lxr_blocking."},
    [BY_ROOTS] = {"reading the roots took most of the time", "pause-goal.target",
                  "Raise it to what the roots take, or keep large tables of roots in the heap."},
    [BY_SURVIVORS] = {"many new objects survived, or many fields were written",
                      "pause-goal.nursery",
                      "Lower it, or pause-goal.target, so that a pause has less to do."},
    [BY_SLOWNESS] =
        {"the usual work went slowly, as it does after a page fault or without a processor",
         "heap.huge_pages", "Try no, and leave the collector a free core."},
    [BY_EVACUATION] = {"old objects were moved", "mature-evac.budget", "Lower it."},
    [BY_BACKLOG] = {"concurrent work had to be finished", "collector.concurrent_workers",
                    "Raise it if cores are free; otherwise raise heap.growth."},
};

static bool is_named(const struct name *name, const char *text)
{
    return strcmp(name->raw, text) == 0;
}

static enum reason reason_of_phase(const struct summary *summary, const struct tally *part)
{
    const struct name *phase = part->first;
    const struct tally *all = tally_find(&summary->pause_phases, phase, part->second);
    if (is_named(phase, "safepoint"))
        return BY_SAFEPOINT;
    if (is_named(phase, "trace"))
        return BY_WHOLE_TRACE;
    /* Several times the mean cost of an item. */
    if (all->items && (double)part->total_ns * (double)all->items >
                          3 * (double)all->total_ns * (double)part->items)
        return BY_SLOWNESS;
    if (is_named(phase, "roots") || is_named(phase, "count-roots"))
        return BY_ROOTS;
    if (is_named(phase, "increment") || is_named(phase, "promote") || is_named(phase, "weak"))
        return BY_SURVIVORS;
    return is_named(phase, "evacuate") ? BY_EVACUATION : BY_BACKLOG;
}

static enum reason reason_of(const struct summary *summary, const struct pause *pause)
{
    if (pause->safepoint_ns > pause->pause_ns / 2)
        return BY_SAFEPOINT;
    if (is_named(pause->kind, "full"))
        return is_named(pause->cause, "heap-full") ? BY_FULL_HEAP : BY_REQUEST;
    struct tallies parts = {0};
    break_down(summary->heap, pause, &parts);
    bool is_explained = parts.all.count && parts.all.items[0]->total_ns >= pause->pause_ns / 4;
    enum reason reason = is_explained ? reason_of_phase(summary, parts.all.items[0]) : BY_SLOWNESS;
    tallies_free(&parts);
    return reason == BY_BACKLOG && is_named(pause->cause, "heap-full") ? BY_FULL_HEAP : reason;
}

static const lxr_stats *last_stats(const struct heap *heap)
{
    static const lxr_stats none;
    return heap->epochs.count ? &heap->epochs.items[heap->epochs.count - 1].stats : &none;
}

static uint64_t goal_of(const struct heap *heap)
{
    return last_stats(heap)->pause_goal_ns ? last_stats(heap)->pause_goal_ns : DEFAULT_GOAL_NS;
}

static bool has_fixed_size(const struct heap *heap)
{
    const lxr_stats *stats = last_stats(heap);
    return stats->heap_max_bytes && stats->heap_min_bytes == stats->heap_max_bytes;
}

static void add(struct findings *findings, char *text, const char *key, const char *remedy)
{
    LIST_ADD(findings->all, ((struct finding){text, key, remedy}));
}

static void find_failures(struct findings *findings, const struct summary *summary)
{
    uint64_t count = summary->failed_allocations;
    if (count)
        add(findings,
            formatted("The heap ran out of memory: %" PRIu64 " allocation%s failed.", count,
                      count == 1 ? "" : "s"),
            has_fixed_size(summary->heap) ? "heap.size" : "heap.max",
            "Raise it, or set collector.snapshot_on_full to learn what holds the memory.");
}

static void find_stalls(struct findings *findings, const struct heap *heap)
{
    if (heap->stalls.count)
        add(findings,
            formatted("A pause was held up: %s reached no safepoint for %s.",
                      heap->stalls.items[0].label->text,
                      as_time(heap->stalls.items[0].waited_ns).text),
            reasons[BY_SAFEPOINT].key, reasons[BY_SAFEPOINT].remedy);
}

static void find_long_pauses(struct findings *findings, const struct summary *summary)
{
    const struct heap *heap = summary->heap;
    uint64_t goal_ns = goal_of(heap);
    uint64_t long_ns = (uint64_t)(LONG_FACTOR * (double)MIN(goal_ns, UINT64_MAX / 2));
    size_t counts[REASON_COUNT] = {0};
    struct {
        enum reason reason;
        const struct pause *pause;
    } longest[REASON_COUNT];
    size_t found = 0;
    for (size_t i = 0; i < heap->pauses.count && summary->longest_first[i]->pause_ns > long_ns;
         i++) {
        enum reason reason = reason_of(summary, summary->longest_first[i]);
        if (counts[reason]++ == 0) {
            longest[found].reason = reason;
            longest[found++].pause = summary->longest_first[i];
        }
    }
    for (size_t i = 0; i < found; i++) {
        enum reason reason = longest[i].reason;
        const struct pause *pause = longest[i].pause;
        bool names_thread = reason == BY_SAFEPOINT && pause->late.name;
        add(findings,
            formatted("%zu pause%s took over %s (up to %s) because %s%s%s.", counts[reason],
                      counts[reason] == 1 ? "" : "s", as_time(long_ns).text,
                      as_time(pause->pause_ns).text, reasons[reason].because,
                      names_thread ? ": " : "", names_thread ? pause->late.label->text : ""),
            reasons[reason].key, reasons[reason].remedy);
    }
}

static void find_costs(struct findings *findings, const struct summary *summary)
{
    const struct heap *heap = summary->heap;
    uint64_t pace_ns = 0;
    for (size_t i = 0; i < heap->pauses.count; i++) {
        const struct pause *pause = &heap->pauses.items[i];
        if (is_named(pause->cause, "pace") || is_named(pause->cause, "heap-full"))
            pace_ns += pause->pause_ns;
    }
    double paused = percent(summary->paused_ns, summary->length_ns);
    if (paused < HIGH_PAUSED_PERCENT)
        return;
    if (percent(pace_ns, summary->paused_ns) >= HIGH_PACE_PERCENT)
        add(findings,
            formatted("The program was paused for %.0f%% of the time, and %.0f%% of that was "
                      "because memory ran short.",
                      paused, percent(pace_ns, summary->paused_ns)),
            has_fixed_size(heap) ? "heap.size" : "heap.growth",
            "Raise it, to trade memory for time.");
    else if (pause_quantile_ns(summary, 500) > goal_of(heap) / 3)
        add(findings,
            formatted("The program was paused for %.0f%% of the time, to deal with written fields "
                      "and with the %.0f%% of new objects that survived.",
                      paused, percent(summary->survived_bytes, summary->allocated_bytes)),
            "pause-goal.target",
            "Raise it, with pause-goal.nursery, so that objects have time to die; collector.sample "
            "shows where they come from.");
    else
        add(findings,
            formatted("The program was paused for %.0f%% of the time, in many brief pauses.",
                      paused),
            "pause-goal.nursery", "Raise it, for fewer pauses.");
}

/* Help is given outside pauses, so no figure about pauses shows it. */
static void find_help(struct findings *findings, const struct summary *summary)
{
    double helping = percent(summary->help_ns / summary->most_running, summary->length_ns);
    if (helping >= HIGH_HELP_PERCENT)
        add(findings,
            formatted("A running thread spent about %.0f%% of its time helping the collector, "
                      "which could not keep up.",
                      MIN(helping, 100)),
            has_fixed_size(summary->heap) ? "heap.size" : "heap.growth",
            "Raise it, to trade memory for time; or collector.concurrent_workers, if cores are "
            "free.");
}

static void find_waste(struct findings *findings, const struct heap *heap)
{
    const lxr_stats *stats = last_stats(heap);
    if (stats->settled_waste_bytes > MAX(stats->settled_used_bytes / 3, 16U << 20))
        add(findings,
            formatted("Gaps that are too small to use take %s of the %s in use.",
                      as_bytes(stats->settled_waste_bytes).text,
                      as_bytes(stats->settled_used_bytes).text),
            "mature-evac.budget",
            "Raise it, so that more blocks are emptied; pinned objects prevent that.");
}

struct findings findings_of(const struct summary *summary)
{
    struct findings findings = {0};
    find_failures(&findings, summary);
    find_stalls(&findings, summary->heap);
    find_long_pauses(&findings, summary);
    find_costs(&findings, summary);
    find_help(&findings, summary);
    find_waste(&findings, summary->heap);
    find_idle_triggers(&findings, summary->heap);
    return findings;
}

void findings_free(struct findings *findings)
{
    for (size_t i = 0; i < findings->all.count; i++)
        free(findings->all.items[i].text);
    free(findings->all.items);
}
