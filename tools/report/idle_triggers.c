/* Findings about listed triggers that had little say, because something else came first. */
#include "report/findings.h"

#include <stdlib.h>
#include <string.h>

/* Fewer pauses or traces prove nothing. A trigger is forestalled if it causes less than one in
 * FAIR_SHARE of them. */
enum { ENOUGH_PAUSES = 20, ENOUGH_TRACES = 8, FAIR_SHARE = 4 };

/* Who caused the pauses, or who asked for the traces. */
struct causes {
    const char *what;
    uint64_t enough;
    uint64_t total;
    struct tallies by_name;
};

static void count(struct causes *causes, const struct name *name)
{
    tally_count(tally_of(&causes->by_name, name, name), 0);
    causes->total++;
}

static uint64_t count_of(const struct causes *causes, const char *name)
{
    for (size_t i = 0; i < causes->by_name.all.count; i++)
        if (strcmp(causes->by_name.all.items[i]->first->raw, name) == 0)
            return causes->by_name.all.items[i]->count;
    return 0;
}

/* A trigger that only wishes or sizes the heap is at work too. What it wished for as it started
 * says nothing. */
static bool has_values(const struct heap *heap, const char *name, uint64_t since_ns)
{
    for (size_t i = 0; i < heap->values.count; i++)
        if (heap->values.items[i].time_ns > since_ns &&
            strcmp(heap->values.items[i].source->raw, name) == 0)
            return true;
    return false;
}

static char *describe_rival(const struct causes *causes)
{
    const struct tally *rival = causes->by_name.all.items[0];
    return formatted("%s caused %zu of the %zu %s", rival->first->text, (size_t)rival->count,
                     (size_t)causes->total, causes->what);
}

static void judge(struct findings *findings, const char *name, const struct causes *pauses,
                  const struct causes *traces, bool is_at_work)
{
    const struct causes *own = count_of(traces, name) && !count_of(pauses, name) ? traces : pauses;
    uint64_t caused = count_of(own, name);
    if (own->total < own->enough || caused * FAIR_SHARE >= own->total || (!caused && is_at_work) ||
        strcmp(own->by_name.all.items[0]->first->raw, name) == 0)
        return;
    char *rival = describe_rival(own);
    char *tracer = !caused && traces->total ? describe_rival(traces) : NULL;
    char *text = caused ? formatted("The trigger %s was mostly forestalled: %s, and it caused %zu.",
                                    name, rival, (size_t)caused)
                        : formatted("The trigger %s never fired: %s%s%s.", name, rival,
                                    tracer ? ", and " : "", tracer ? tracer : "");
    bool lacks_room = strcmp(own->by_name.all.items[0]->first->raw, "heap-full") == 0;
    LIST_ADD(findings->all,
             ((struct finding){text, "collector.triggers",
                               lacks_room ? "Make it fire sooner, or give it room: have it wish "
                                            "for LXR_WISH_EPOCH_BYTES, or raise a fixed heap.size."
                                          : "Make it fire sooner than what comes first, or remove "
                                            "it from the list."}));
    free(rival);
    free(tracer);
}

/* The default list is nobody's choice, and its trigger leaves the pauses of a small heap to
 * heap-full. */
void find_idle_triggers(struct findings *findings, const struct heap *heap)
{
    const char *listed = recorded_value(heap_config(heap), "collector.triggers");
    if (!listed || strcmp(listed, "pause-goal") == 0)
        return;
    uint64_t since_ns = heap->configs.count > 1 ? heap_config(heap)->time_ns : 0;
    struct causes pauses = {"pauses", ENOUGH_PAUSES, 0, {0}};
    struct causes traces = {"requests for a trace", ENOUGH_TRACES, 0, {0}};
    for (size_t i = 0; i < heap->pauses.count; i++)
        if (heap->pauses.items[i].begin_ns >= since_ns)
            count(&pauses, heap->pauses.items[i].cause);
    for (size_t i = 0; i < heap->decisions.count; i++)
        if (heap->decisions.items[i].time_ns >= since_ns &&
            strstr(heap->decisions.items[i].detail->raw, "trace"))
            count(&traces, heap->decisions.items[i].source);
    tallies_sort(&pauses.by_name);
    tallies_sort(&traces.by_name);
    char *names = granted(strdup(listed));
    for (char *rest, *name = strtok_r(names, ", ", &rest); name; name = strtok_r(NULL, ", ", &rest))
        judge(findings, name, &pauses, &traces, has_values(heap, name, heap_config(heap)->time_ns));
    free(names);
    tallies_free(&pauses.by_name);
    tallies_free(&traces.by_name);
}
