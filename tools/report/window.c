/* Crops a trace once it has been read, so that the events at the window's edges are still paired.
 */
#include "report/window.h"

#include "base/fail.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Keeps the items of a list whose `time_ns` lies in the heap's part of the trace. */
#define KEEP_WITHIN(heap, list)                                                                    \
    ((heap)->list.count =                                                                          \
         keep_within(heap, (heap)->list.items, (heap)->list.count, sizeof *(heap)->list.items,     \
                     offsetof(__typeof__(*(heap)->list.items), time_ns)))

static size_t keep_within(const struct heap *heap, void *items, size_t count, size_t item_bytes,
                          size_t time_offset)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const char *item = (char *)items + i * item_bytes;
        uint64_t time_ns = *(const uint64_t *)(item + time_offset);
        if (time_ns >= heap->begin_ns && time_ns <= heap->end_ns)
            memmove((char *)items + kept++ * item_bytes, item, item_bytes);
    }
    return kept;
}

/* Widens the heap's part to the pauses that it cuts, and to the statistics that follow them. */
static void keep_pauses(struct heap *heap)
{
    size_t kept = 0;
    for (size_t i = 0; i < heap->pauses.count; i++)
        if (heap->pauses.items[i].end_ns >= heap->begin_ns &&
            heap->pauses.items[i].begin_ns <= heap->end_ns)
            heap->pauses.items[kept++] = heap->pauses.items[i];
    heap->pauses.count = kept;
    if (kept == 0)
        return;
    const struct pause *last = &heap->pauses.items[kept - 1];
    heap->begin_ns = MIN(heap->begin_ns, heap->pauses.items[0].begin_ns);
    heap->end_ns = MAX(heap->end_ns, last->end_ns);
    for (size_t i = 0; i < heap->epochs.count; i++)
        if (heap->epochs.items[i].stats.epoch == last->epoch)
            heap->end_ns = MAX(heap->end_ns, heap->epochs.items[i].time_ns);
}

/* Concurrent work is cut at the edges. Each pause then learns where its spans have moved to. */
static void keep_spans(struct heap *heap)
{
    size_t *new_index = allocate(heap->spans.count + 1, sizeof *new_index);
    size_t kept = 0;
    for (size_t i = 0; i < heap->spans.count; i++) {
        struct span span = heap->spans.items[i];
        span.begin_ns = MAX(span.begin_ns, heap->begin_ns);
        span.end_ns = MIN(span.end_ns, heap->end_ns);
        if (span.begin_ns <= span.end_ns)
            heap->spans.items[kept++] = span;
        new_index[i + 1] = kept;
    }
    heap->spans.count = kept;
    for (size_t i = 0; i < heap->pauses.count; i++) {
        struct pause *pause = &heap->pauses.items[i];
        pause->first_span = new_index[pause->first_span];
        pause->end_span = new_index[pause->end_span];
    }
    free(new_index);
}

static void crop_heap(struct heap *heap)
{
    keep_pauses(heap);
    keep_spans(heap);
    KEEP_WITHIN(heap, occupancy);
    KEEP_WITHIN(heap, decisions);
    KEEP_WITHIN(heap, values);
    KEEP_WITHIN(heap, reconfigurations);
    KEEP_WITHIN(heap, stalls);
    KEEP_WITHIN(heap, cancellations);
    KEEP_WITHIN(heap, epochs);
    KEEP_WITHIN(heap, usage);
    KEEP_WITHIN(heap, failures);
    KEEP_WITHIN(heap, allocations);
    while (heap->configs.count > 1 && heap_config(heap)->time_ns > heap->end_ns)
        free(heap->configs.items[--heap->configs.count].settings.items);
}

static uint64_t time_at(const struct trace *trace, uint64_t offset_ns)
{
    return trace->begin_ns + MIN(offset_ns, UINT64_MAX - trace->begin_ns);
}

bool trace_crop(struct trace *trace, struct window window, lxr_error *error)
{
    if (window.from_ns > window.to_ns)
        return fail(error, "--from is later than --to");
    size_t kept = 0;
    for (size_t i = 0; i < trace->heaps.count; i++) {
        struct heap *heap = trace->heaps.items[i];
        heap->begin_ns = MAX(heap->begin_ns, time_at(trace, window.from_ns));
        heap->end_ns = MIN(heap->end_ns, time_at(trace, window.to_ns));
        if (heap->begin_ns > heap->end_ns) {
            heap_free(heap);
        } else {
            crop_heap(heap);
            trace->heaps.items[kept++] = heap;
        }
    }
    trace->heaps.count = kept;
    return kept > 0 ||
           fail(error, "no heap was recorded between --from and --to; the trace ends at %.3f s",
                trace_seconds(trace, trace->end_ns));
}
