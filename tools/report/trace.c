/* Pairs events. A session can start or stop in the middle of a pause and can lose events, so what
 * lacks its other half is dropped rather than stretched. */
#include "report/trace.h"

#include <inttypes.h>
#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Bounds the search for a beginning when ends were lost. Far more than a heap has workers. */
enum { MAX_OPEN_SPANS = 4096 };

static int compare_heaps(const void *left_heap, const void *right_heap)
{
    const struct heap *left = left_heap;
    const struct heap *right = right_heap;
    if (left->pid != right->pid)
        return left->pid < right->pid ? -1 : 1;
    return (left->number > right->number) - (left->number < right->number);
}

static struct pause *last_pause(const struct heap *heap)
{
    return heap->pauses.count ? &heap->pauses.items[heap->pauses.count - 1] : NULL;
}

/* After an exec, or when a process id is reused, the same two numbers name another heap. An epoch
 * that begins again before its pause has ended is only the retry of a cancelled pause. */
static bool starts_over(const struct heap *heap, const struct event *event)
{
    const struct pause *last = last_pause(heap);
    if (event->what == EVENT_PAUSE_BEGIN)
        return heap->begun_epoch > event->epoch || (last && last->epoch >= event->epoch);
    return event->epoch == 0 && heap->begun_epoch > 1;
}

static struct heap *heap_of(struct trace *trace, const struct event *event)
{
    struct heap key;
    key.pid = event->pid;
    key.number = event->heap;
    struct heap **current = granted(tsearch(&key, &trace->current_heaps, compare_heaps));
    if (*current != &key && !starts_over(*current, event))
        return *current;

    struct heap *heap = allocate(1, sizeof *heap);
    heap->pid = event->pid;
    heap->number = event->heap;
    heap->program = names_intern(&trace->names, "");
    heap->begin_ns = event->time_ns;
    LIST_ADD(trace->heaps, heap);
    *current = heap;
    return heap;
}

/* The next pause has the same epoch, and must not inherit this one's phases or late thread. */
static void forget_unfinished_pause(struct heap *heap, uint64_t epoch)
{
    const struct pause *before = last_pause(heap);
    size_t kept = before ? before->end_span : 0;
    for (size_t i = kept; i < heap->spans.count; i++)
        if (heap->spans.items[i].concurrent || heap->spans.items[i].epoch != epoch)
            heap->spans.items[kept++] = heap->spans.items[i];
    heap->spans.count = kept;
    heap->late.name = NULL;
    heap->begun_ns = 0;
}

static void begin_pause(struct heap *heap, const struct event *event)
{
    if (heap->begun_ns && heap->begun_epoch == event->epoch) /* its pause_cancel was lost */
        forget_unfinished_pause(heap, event->epoch);
    heap->begun_epoch = event->epoch;
    heap->begun_ns = event->time_ns;
}

static void cancel_pause(struct heap *heap, const struct event *event)
{
    forget_unfinished_pause(heap, event->epoch);
    LIST_ADD(heap->cancellations, ((struct cancellation){event->time_ns, event->waited_ns}));
}

static void add_late_thread(struct trace *trace, struct heap *heap, const struct event *event)
{
    const char *name = event->name->raw;
    char *label = formatted("thread %" PRIu64 "%s%s%s", event->thread_id, *name ? " (" : "", name,
                            *name ? ")" : "");
    struct late_thread thread = {.time_ns = event->time_ns,
                                 .epoch = event->epoch,
                                 .id = event->thread_id,
                                 .waited_ns = event->waited_ns,
                                 .name = event->name,
                                 .label = names_intern(&trace->names, label)};
    free(label);
    if (event->stalled)
        LIST_ADD(heap->stalls, thread);
    else
        heap->late = thread;
}

static void end_pause(struct heap *heap, const struct event *event)
{
    const struct pause *before = last_pause(heap);
    uint64_t pause_ns = MIN(event->pause_ns, event->time_ns);
    uint64_t begin_ns = event->time_ns - pause_ns;
    if (heap->begun_ns && heap->begun_epoch == event->epoch)
        begin_ns = MIN(begin_ns, heap->begun_ns);
    if (before)
        begin_ns = MAX(begin_ns, before->end_ns);

    struct pause pause = {
        .begin_ns = begin_ns,
        .end_ns = MIN(begin_ns + pause_ns, event->time_ns),
        .pause_ns = pause_ns,
        .safepoint_ns = event->safepoint_ns,
        .epoch = event->epoch,
        .cause = event->cause,
        .kind = event->kind,
        .first_span = before ? before->end_span : 0,
        .end_span = heap->spans.count,
    };
    if (heap->late.epoch == event->epoch)
        pause.late = heap->late;
    LIST_ADD(heap->pauses, pause);
    heap->begin_ns = MIN(heap->begin_ns, begin_ns);
}

static bool same_worker(const struct span *left, const struct span *right)
{
    return left->worker == right->worker && left->concurrent == right->concurrent;
}

static struct span span_of(const struct event *event)
{
    return (struct span){.begin_ns = event->time_ns,
                         .end_ns = event->time_ns,
                         .epoch = event->epoch,
                         .items = event->items,
                         .phase = event->phase,
                         .plugin = event->plugin,
                         .worker = (uint32_t)event->worker,
                         .concurrent = event->concurrent != 0};
}

/* Takes the open span that `span` ends or replaces, and returns where it was; or SIZE_MAX. */
static size_t take_open_span(struct heap *heap, const struct span *span, struct span *taken)
{
    for (size_t i = heap->open_spans.count; i-- > 0;) {
        struct span *open = &heap->open_spans.items[i];
        if (same_worker(open, span) && open->phase == span->phase && open->plugin == span->plugin) {
            *taken = *open;
            memmove(open, open + 1, (--heap->open_spans.count - i) * sizeof *open);
            return i;
        }
    }
    return SIZE_MAX;
}

static void begin_span(struct heap *heap, const struct event *event)
{
    struct span span = span_of(event);
    struct span never_ended;
    take_open_span(heap, &span, &never_ended);
    if (heap->open_spans.count == MAX_OPEN_SPANS)
        heap->open_spans.count = 0;
    LIST_ADD(heap->open_spans, span);
}

static void end_span(struct heap *heap, const struct event *event)
{
    struct span span = span_of(event);
    struct span begun;
    size_t depth = take_open_span(heap, &span, &begun);

    /* Concurrent work stops for a pause, by when the next epoch may have its number. If that pause
     * is cancelled, the number goes back. */
    if (depth == SIZE_MAX ||
        MAX(span.epoch, begun.epoch) - MIN(span.epoch, begun.epoch) > (span.concurrent ? 1U : 0U))
        return;
    span.begin_ns = begun.begin_ns;
    span.nested_ns = begun.nested_ns;
    LIST_ADD(heap->spans, span);

    while (depth-- > 0) {
        struct span *outer = &heap->open_spans.items[depth];
        if (same_worker(outer, &span)) {
            outer->nested_ns += span.end_ns - span.begin_ns;
            return;
        }
    }
}

static void add_occupancy(struct heap *heap, const struct event *event)
{
    struct occupancy sample = {event->time_ns, event->stats.heap_bytes, event->stats.used_bytes,
                               event->stats.mature_bytes};
    LIST_ADD(heap->occupancy, sample);
}

static void add_epoch(struct heap *heap, const struct event *event)
{
    heap->program = event->program;
    add_occupancy(heap, event);

    /* A trace that has the first pause is taken to cover the heap's whole life. */
    if (event->epoch == 1 && event->stats.now_ns <= event->time_ns)
        heap->begin_ns = MIN(heap->begin_ns, event->time_ns - event->stats.now_ns);

    struct epoch epoch = {event->time_ns, event->cause, event->stats};
    epoch.stats.epoch = event->epoch;
    struct pause *pause = last_pause(heap);
    if (pause && pause->epoch == event->epoch) {
        epoch.cause = pause->cause;
        pause->has_amounts = true;
        pause->allocated_bytes = event->stats.last_allocated_bytes;
        pause->survived_bytes = event->stats.last_survived_bytes;
        pause->logged_slots = event->stats.last_logged_slots;
    }
    LIST_ADD(heap->epochs, epoch);
}

static void add_failure(struct heap *heap, const struct event *event)
{
    struct failure failure = {event->time_ns, event->type, event->bytes,
                              event->stats.heap_max_bytes, event->stats.mature_bytes};
    LIST_ADD(heap->failures, failure);
    add_occupancy(heap, event);
}

/* An object is sampled with a chance that grows with its size. */
static void add_allocation(struct heap *heap, const struct event *event)
{
    double bytes = (double)MAX(event->bytes, 1);
    double chance = -expm1(-bytes / (double)MAX(event->period_bytes, 1));
    LIST_ADD(heap->allocations, ((struct allocation){event->time_ns, event->address, bytes / chance,
                                                     event->type, event->stack, FATE_UNKNOWN}));
}

/* Survivors come in nearly the order of their samples, so the search starts after the last. */
static void note_survivor(struct heap *heap, const struct event *event)
{
    size_t count = heap->allocations.count - heap->first_unjudged;
    for (size_t tries = 0; tries < count; tries++) {
        struct allocation *sample =
            &heap->allocations.items[heap->first_unjudged + heap->next_survivor++ % count];
        if (sample->address == event->address) {
            sample->fate = FATE_SURVIVED;
            return;
        }
    }
}

static void judge_allocations(struct heap *heap)
{
    for (; heap->first_unjudged < heap->allocations.count; heap->first_unjudged++)
        if (heap->allocations.items[heap->first_unjudged].fate == FATE_UNKNOWN)
            heap->allocations.items[heap->first_unjudged].fate = FATE_DIED_YOUNG;
    heap->next_survivor = 0;
}

static void add_config(struct trace *trace, struct heap *heap, const struct event *event)
{
    const struct recorded_config *last = heap_config(heap);
    heap->program = event->program;
    if (!last || last->text != event->text || last->path != event->path)
        LIST_ADD(heap->configs, recorded_config_read(&trace->names, event));
}

const char *decision_name(bool pause, bool trace, bool full)
{
    if (full)
        return "full";
    if (pause)
        return trace ? "pause and trace" : "pause";
    return trace ? "trace" : "other";
}

static void add_to_heap(struct trace *trace, struct heap *heap, const struct event *event)
{
    struct instant instant = {event->time_ns, event->plugin, event->name, event->value};
    switch (event->what) {
    case EVENT_PAUSE_BEGIN:
        begin_pause(heap, event);
        break;
    case EVENT_PAUSE_CANCEL:
        cancel_pause(heap, event);
        break;
    case EVENT_LATE_THREAD:
        add_late_thread(trace, heap, event);
        break;
    case EVENT_PAUSE_END:
        end_pause(heap, event);
        judge_allocations(heap);
        break;
    case EVENT_PHASE_BEGIN:
        begin_span(heap, event);
        break;
    case EVENT_PHASE_END:
        end_span(heap, event);
        break;
    case EVENT_EPOCH:
        add_epoch(heap, event);
        break;
    case EVENT_TRIGGER:
        instant.detail =
            names_intern(&trace->names, decision_name(event->pause, event->trace, event->full));
        LIST_ADD(heap->decisions, instant);
        add_occupancy(heap, event);
        break;
    case EVENT_VALUE:
        LIST_ADD(heap->values, instant);
        break;
    case EVENT_RECONFIGURE:
        instant.source = event->path;
        instant.detail = event->problem;
        LIST_ADD(heap->reconfigurations, instant);
        break;
    case EVENT_ALLOCATION_FAILURE:
        add_failure(heap, event);
        break;
    case EVENT_USAGE:
        LIST_ADD(heap->usage,
                 ((struct usage){event->time_ns, event->cpu_ns, event->resident_bytes}));
        break;
    case EVENT_CONFIG:
        add_config(trace, heap, event);
        break;
    case EVENT_SAMPLE:
        add_allocation(heap, event);
        break;
    case EVENT_SURVIVOR:
        note_survivor(heap, event);
        break;
    case EVENT_OTHER:
        break;
    }
}

void trace_add(struct trace *trace, const struct event *event)
{
    if (event->time_ns < trace->end_ns) { /* only a damaged clock gets past the muxer */
        trace->lost_events++;
        return;
    }
    struct heap *heap = heap_of(trace, event);
    add_to_heap(trace, heap, event);
    heap->end_ns = trace->end_ns = event->time_ns;
    trace->begin_ns = trace->event_count++ ? MIN(trace->begin_ns, heap->begin_ns) : heap->begin_ns;
}

static void keep(void *heap)
{
    (void)heap;
}

char *heap_title(const struct heap *heap)
{
    return formatted("%s (pid %" PRIu64 ") heap %" PRIu64,
                     *heap->program->text ? heap->program->text : "process", heap->pid,
                     heap->number);
}

void heap_free(struct heap *heap)
{
    for (size_t i = 0; i < heap->configs.count; i++)
        free(heap->configs.items[i].settings.items);
    free(heap->pauses.items);
    free(heap->spans.items);
    free(heap->occupancy.items);
    free(heap->decisions.items);
    free(heap->values.items);
    free(heap->reconfigurations.items);
    free(heap->stalls.items);
    free(heap->cancellations.items);
    free(heap->epochs.items);
    free(heap->usage.items);
    free(heap->failures.items);
    free(heap->allocations.items);
    free(heap->configs.items);
    free(heap->open_spans.items);
    free(heap);
}

void trace_free(struct trace *trace)
{
    tdestroy(trace->current_heaps, keep);
    for (size_t i = 0; i < trace->heaps.count; i++)
        heap_free(trace->heaps.items[i]);
    free(trace->heaps.items);
    free(trace->damage);
    names_free(&trace->names);
}
