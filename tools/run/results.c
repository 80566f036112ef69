/* Prints the results as a table or as JSON, progress, and fatal errors. */
#include "run/results.h"

#include "run/samples.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define PROGRESS_AFTER_NS 500000000
#define PROGRESS_EVERY_NS 100000000

const struct latency_point latency_points[LATENCY_POINTS] = {
    {0.5, "p50", "latency_p50_ns"},         {0.9, "p90", "latency_p90_ns"},
    {0.99, "p99", "latency_p99_ns"},        {0.999, "p99.9", "latency_p999_ns"},
    {0.9999, "p99.99", "latency_p9999_ns"}, {1, "longest", "latency_max_ns"},
};

static void print_json(const struct results *results, const struct options *options)
{
#define FIELD(name) printf(", \"" #name "\": %" PRIu64, results->name)
    printf("{\"workload\": \"%s\", \"checksum\": \"%016" PRIx64 "\"", options->workload,
           results->checksum);
    FIELD(threads);
    FIELD(steps);
    FIELD(input_bytes);
    FIELD(wall_ns);
    FIELD(build_ns);
    FIELD(cpu_ns);
    FIELD(allocated_bytes);
    FIELD(pauses);
    FIELD(pause_total_ns);
    FIELD(pause_p50_ns);
    FIELD(pause_p95_ns);
    FIELD(pause_p99_ns);
    FIELD(pause_max_ns);
    FIELD(help_total_ns);
    FIELD(reclaimed_young_bytes);
    FIELD(reclaimed_counted_bytes);
    FIELD(reclaimed_traced_bytes);
    FIELD(heap_bytes);
    FIELD(peak_used_bytes);
    FIELD(peak_resident_bytes);
    if (options->live)
        FIELD(live_bytes);
    for (int i = 0; options->rate > 0 && i < LATENCY_POINTS; i++)
        printf(", \"%s\": %" PRIu64, latency_points[i].key, results->latency_ns[i]);
    puts("}");
#undef FIELD
}

static double ms(uint64_t ns)
{
    return (double)ns / 1e6;
}

static double mib(uint64_t bytes)
{
    return (double)bytes / (1 << 20);
}

static void print_pauses(const struct results *results)
{
    if (!results->pauses) {
        puts("pauses       none");
        return;
    }
    printf("pauses       %" PRIu64 ": median %.2f ms, p99 %.2f ms, longest %.2f ms\n",
           results->pauses, ms(results->pause_p50_ns), ms(results->pause_p99_ns),
           ms(results->pause_max_ns));
}

static void print_reclaimed(const struct results *results)
{
    double young = (double)results->reclaimed_young_bytes;
    double counted = (double)results->reclaimed_counted_bytes;
    double traced = (double)results->reclaimed_traced_bytes;
    double percent = (young + counted + traced) / 100;
    if (percent > 0)
        printf("reclaimed    %.1f%% young, %.1f%% by counts, %.1f%% by tracing\n", young / percent,
               counted / percent, traced / percent);
}

static void print_latency(const struct results *results)
{
    for (int i = 0; i < LATENCY_POINTS; i++)
        printf("%s%s %.3f", i ? ", " : "latency, ms  ", latency_points[i].label,
               ms(results->latency_ns[i]));
    putchar('\n');
}

static void print_table(const struct results *results, const struct options *options)
{
    double seconds = (double)results->wall_ns / 1e9;
    printf("checksum     %016" PRIx64 "\n", results->checksum);
    printf("time         %.3f s (%.3f s of CPU) for %" PRIu64 " steps on %" PRIu64 " thread%s\n",
           seconds, (double)results->cpu_ns / 1e9, results->steps, results->threads,
           results->threads == 1 ? "" : "s");
    printf("allocation   %.0f MiB at %.0f MiB/s\n", mib(results->allocated_bytes),
           mib(results->allocated_bytes) / seconds);
    print_pauses(results);
    if (results->help_total_ns)
        printf("helping      %.1f ms outside pauses, summed over the threads\n",
               ms(results->help_total_ns));
    print_reclaimed(results);
    printf("peak memory  %.1f MiB of heap, %.1f MiB resident\n", mib(results->peak_used_bytes),
           mib(results->peak_resident_bytes));
    if (options->live)
        printf("peak live    %.1f MiB\n", mib(results->live_bytes));
    if (options->rate > 0)
        print_latency(results);
}

void results_print(const struct results *results, const struct options *options)
{
    if (options->json)
        print_json(results, options);
    else
        print_table(results, options);
}

static bool progress_shown; /* atomic: any thread may give up */

void progress_show(const char *activity, uint64_t done, uint64_t total)
{
    static uint64_t due_ns;
    uint64_t now = now_ns();
    if (!due_ns)
        due_ns = isatty(STDERR_FILENO) ? now + PROGRESS_AFTER_NS : UINT64_MAX;
    if (now < due_ns)
        return;
    due_ns = now + PROGRESS_EVERY_NS;
    __atomic_store_n(&progress_shown, true, __ATOMIC_RELAXED);
    fprintf(stderr, "\r%s: %" PRIu64 "%%\033[K", activity, 100 * done / total);
}

void progress_clear(void)
{
    if (__atomic_exchange_n(&progress_shown, false, __ATOMIC_RELAXED))
        fputs("\r\033[K", stderr);
}

/* Other threads are still at work, so this skips the exit handlers. The lock stays taken, so that
 * only the first failure is reported. */
void give_up(const char *format, ...)
{
    flockfile(stderr);
    progress_clear();
    va_list arguments;
    va_start(arguments, format);
    fputs("lxr run: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(1);
}

void out_of_memory(size_t request_bytes)
{
    give_up("out of memory: the heap has no room for %zu more bytes; raise heap.size or heap.max, "
            "or use a smaller --scale or input",
            request_bytes);
}

void out_of_system_memory(void)
{
    give_up("out of memory: the system refused more; use a smaller --scale or input");
}

void *resize(void *memory, size_t bytes)
{
    void *resized = realloc(memory, bytes);
    if (!resized)
        out_of_system_memory();
    return resized;
}
