/* Writes trace-event JSON. Each heap appears as a process, with a track for its pauses and one for
 * each worker. Times are microseconds from the start of the trace. */
#include "report/output.h"

#include "report/json.h"
#include "report/ledger.h"
#include "report/summary.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { TRACK_WARNING = 1, TRACK_PAUSES, TRACK_TRIGGERS, TRACK_FIRST_WORKER, NAMED_WORKERS = 1024 };

struct writer {
    FILE *out;
    uint64_t origin_ns;
    size_t process;
    const char *separator;
};

static void put_microseconds(FILE *out, const char *key, uint64_t time_ns)
{
    fprintf(out, ",\"%s\":%" PRIu64 ".%03" PRIu64, key, time_ns / 1000, time_ns % 1000);
}

static void put_text(FILE *out, const char *key, const char *text)
{
    fprintf(out, ",\"%s\":", key);
    json_string(out, text);
}

/* Leaves the event's object open. */
static void begin_event(struct writer *writer, char type, uint64_t track, uint64_t time_ns)
{
    fprintf(writer->out, "%s{\"ph\":\"%c\",\"pid\":%zu,\"tid\":%" PRIu64, writer->separator, type,
            writer->process, track);
    put_microseconds(writer->out, "ts", time_ns - writer->origin_ns);
    writer->separator = ",\n";
}

static void name_process(struct writer *writer, const struct heap *heap)
{
    begin_event(writer, 'M', 0, writer->origin_ns);
    fputs(",\"name\":\"process_name\",\"args\":{\"name\":\"", writer->out);
    json_characters(writer->out, heap->program->text);
    fprintf(writer->out, " (pid %" PRIu64 ") heap %" PRIu64 "\"}}", heap->pid, heap->number);
}

static void name_track(struct writer *writer, uint64_t track, const char *name)
{
    begin_event(writer, 'M', track, writer->origin_ns);
    fprintf(writer->out, ",\"name\":\"thread_name\",\"args\":{\"name\":\"%s\"}}", name);
}

static void put_late_thread(FILE *out, const struct late_thread *thread)
{
    fprintf(out, ",\"thread_id\":%" PRIu64 ",\"waited_ns\":%" PRIu64, thread->id,
            thread->waited_ns);
    put_text(out, "thread_name", thread->name->text);
}

static void put_stall(struct writer *writer, const struct late_thread *stall)
{
    begin_event(writer, 'i', TRACK_PAUSES, stall->time_ns);
    fprintf(
        writer->out,
        ",\"name\":\"stalled thread\",\"cat\":\"stall\",\"s\":\"t\",\"args\":{\"epoch\":%" PRIu64,
        stall->epoch);
    put_late_thread(writer->out, stall);
    fputs("}}", writer->out);
}

static void put_pause(struct writer *writer, const struct pause *pause)
{
    FILE *out = writer->out;
    begin_event(writer, 'X', TRACK_PAUSES, pause->begin_ns);
    put_microseconds(out, "dur", pause->end_ns - pause->begin_ns);
    put_text(out, "name", pause->cause->text);
    fprintf(out, ",\"cat\":\"pause\",\"args\":{\"epoch\":%" PRIu64 ",\"safepoint_ns\":%" PRIu64,
            pause->epoch, pause->safepoint_ns);
    put_text(out, "kind", pause->kind->text);
    if (pause->has_amounts)
        fprintf(out,
                ",\"allocated_bytes\":%" PRIu64 ",\"survived_bytes\":%" PRIu64
                ",\"logged_slots\":%" PRIu64,
                pause->allocated_bytes, pause->survived_bytes, pause->logged_slots);
    if (pause->late.name)
        put_late_thread(out, &pause->late);
    fputs("}}", out);
}

static void put_spans(struct writer *writer, const struct heap *heap)
{
    FILE *out = writer->out;
    bool named[NAMED_WORKERS][2] = {{false}};
    for (size_t i = 0; i < heap->spans.count; i++) {
        const struct span *span = &heap->spans.items[i];
        uint64_t track = TRACK_FIRST_WORKER + 2 * (uint64_t)span->worker + span->concurrent;
        if (span->worker < NAMED_WORKERS && !named[span->worker][span->concurrent]) {
            char name[48];
            snprintf(name, sizeof name, "%sworker %" PRIu32, span->concurrent ? "concurrent " : "",
                     span->worker);
            name_track(writer, track, name);
            named[span->worker][span->concurrent] = true;
        }
        begin_event(writer, 'X', track, span->begin_ns);
        put_microseconds(out, "dur", span->end_ns - span->begin_ns);
        put_text(out, "name", span->phase->text);
        fprintf(out, ",\"cat\":\"%s\",\"args\":{\"epoch\":%" PRIu64 ",\"items\":%" PRIu64,
                span->concurrent ? "concurrent" : "phase", span->epoch, span->items);
        put_text(out, "plugin", span->plugin->text);
        fputs("}}", out);
    }
}

static void put_occupancy(struct writer *writer, const struct occupancy *sample)
{
    begin_event(writer, 'C', 0, sample->time_ns);
    fprintf(writer->out,
            ",\"name\":\"bytes\",\"args\":{\"heap\":%" PRIu64 ",\"used\":%" PRIu64
            ",\"mature\":%" PRIu64 "}}",
            sample->heap_bytes, sample->used_bytes, sample->mature_bytes);
}

static void put_ledger(struct writer *writer, const struct epoch *epoch)
{
    if (!has_ledger(&epoch->stats))
        return;
    begin_event(writer, 'C', 0, epoch->time_ns);
    fputs(",\"name\":\"ledger\",\"args\":{", writer->out);
    for (size_t i = 0; i < HEADING_COUNT; i++)
        fprintf(writer->out, "%s\"%s\":%" PRIu64, i ? "," : "", headings[i].title,
                heading_bytes(&headings[i], &epoch->stats));
    fputs("}}", writer->out);
    begin_event(writer, 'C', 0, epoch->time_ns);
    fprintf(writer->out, ",\"name\":\"help\",\"args\":{\"total_ns\":%" PRIu64 "}}",
            epoch->stats.help_total_ns);
}

static void put_value(struct writer *writer, const struct instant *value)
{
    if (!isfinite(value->value)) /* JSON has no way to say it */
        return;
    begin_event(writer, 'C', 0, value->time_ns);
    put_text(writer->out, "name", value->source->text);
    fputs(",\"args\":{", writer->out);
    json_string(writer->out, value->detail->text);
    fprintf(writer->out, ":%.17g}}", value->value);
}

static void put_instant(struct writer *writer, const struct instant *instant, const char *category,
                        const char *detail_key)
{
    begin_event(writer, 'i', TRACK_TRIGGERS, instant->time_ns);
    put_text(writer->out, "name", instant->source->text);
    fprintf(writer->out, ",\"cat\":\"%s\",\"s\":\"t\",\"args\":{\"%s\":", category, detail_key);
    json_string(writer->out, instant->detail->text);
    fputs("}}", writer->out);
}

/* Perfetto shows no member of the file but the events, so the warning spans the first track. */
static void put_warning(struct writer *writer, const struct heap *heap, const char *losses)
{
    name_track(writer, TRACK_WARNING, "WARNING: incomplete trace");
    begin_event(writer, 'X', TRACK_WARNING, heap->begin_ns);
    put_microseconds(writer->out, "dur", heap->end_ns - heap->begin_ns);
    put_text(writer->out, "name", losses);
    fputs(",\"cat\":\"warning\"}", writer->out);
}

static void put_heap(struct writer *writer, const struct heap *heap, const char *losses)
{
    name_process(writer, heap);
    if (losses)
        put_warning(writer, heap, losses);
    name_track(writer, TRACK_PAUSES, "pauses");
    name_track(writer, TRACK_TRIGGERS, "triggers");
    for (size_t i = 0; i < heap->pauses.count; i++)
        put_pause(writer, &heap->pauses.items[i]);
    for (size_t i = 0; i < heap->stalls.count; i++)
        put_stall(writer, &heap->stalls.items[i]);
    put_spans(writer, heap);
    for (size_t i = 0; i < heap->occupancy.count; i++)
        put_occupancy(writer, &heap->occupancy.items[i]);
    for (size_t i = 0; i < heap->epochs.count; i++)
        put_ledger(writer, &heap->epochs.items[i]);
    for (size_t i = 0; i < heap->values.count; i++)
        put_value(writer, &heap->values.items[i]);
    for (size_t i = 0; i < heap->decisions.count; i++)
        put_instant(writer, &heap->decisions.items[i], "trigger", "decision");
    for (size_t i = 0; i < heap->reconfigurations.count; i++)
        put_instant(writer, &heap->reconfigurations.items[i], "reconfigure", "problem");
}

void write_perfetto(FILE *out, const struct trace *trace)
{
    struct writer writer = {.out = out, .origin_ns = trace->begin_ns, .separator = "\n"};
    fputs("{\"displayTimeUnit\":\"ns\"", out);
    char *losses = describe_losses(trace);
    if (losses)
        put_text(out, "warning", losses);

    fputs(",\"traceEvents\":[", out);
    for (size_t i = 0; i < trace->heaps.count; i++) {
        writer.process = i + 1;
        put_heap(&writer, trace->heaps.items[i], losses);
    }
    free(losses);
    fputs("\n]}\n", out);
}
