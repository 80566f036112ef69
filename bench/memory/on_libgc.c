/* Sets libgc up at its fastest, and times its pauses. Unless a heap size is given, libgc decides
 * by its own defaults when to collect and how far to grow. */
#include "run/memory.h"

#include "run/samples.h"

#include <gc/gc_mark.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct samples pauses; /* under libgc's lock */
static __thread bool registered_here;

static void time_pause(GC_EventType event)
{
    static uint64_t start_ns;
    if (event == GC_EVENT_START)
        start_ns = now_ns();
    else if (event == GC_EVENT_END)
        samples_add(&pauses, now_ns() - start_ns);
}

/* lxr asks for transparent huge pages, so libgc gets them too, each time that its heap grows. The
 * range has gaps, which madvise reports after it has advised the rest. */
static void advise_huge_pages(GC_word heap_bytes)
{
    (void)heap_bytes;
    uintptr_t page_mask = (uintptr_t)sysconf(_SC_PAGESIZE) - 1;
    uintptr_t start = (uintptr_t)GC_least_plausible_heap_addr & ~page_mask;
    madvise((void *)start, (uintptr_t)GC_greatest_plausible_heap_addr - start, MADV_HUGEPAGE);
}

/* With the whole heap requested in advance, libgc collects only when it is full. */
static void fix_heap(size_t bytes)
{
    if (bytes > GC_get_heap_size() && !GC_expand_hp(bytes - GC_get_heap_size()))
        out_of_system_memory();
    GC_set_max_heap_size(GC_get_heap_size());
    GC_set_dont_expand(1);
    GC_set_free_space_divisor(1);
    GC_set_max_retries(2);
}

static bool parse_heap_size(const char *set, size_t *bytes)
{
    static const char key[] = "heap.size=";
    if (strncmp(set, key, strlen(key)) != 0)
        return false;
    char *end;
    *bytes = strtoull(set + strlen(key), &end, 10);
    return *bytes > 0 && !*end;
}

bool memory_start(const struct options *options, void *roots, size_t count)
{
    size_t heap_bytes = 0;
    if (options->config || (options->set && !parse_heap_size(options->set, &heap_bytes))) {
        fputs("lxr run: on libgc the only setting is --set heap.size=BYTES\n", stderr);
        return false;
    }
    setenv("GC_UNMAP_THRESHOLD", "0", 0);
    GC_set_all_interior_pointers(0);
    GC_set_no_dls(1);
    GC_INIT();
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_add_roots(roots, (void **)roots + count);
    GC_allow_register_threads(); /* also starts the parallel markers */
    GC_set_on_heap_resize(advise_huge_pages);
    if (heap_bytes)
        fix_heap(heap_bytes);
    GC_set_on_collection_event(time_pause);
    return true;
}

void memory_stop(void)
{
    GC_set_on_collection_event(NULL);
    samples_free(&pauses);
}

mutator *memory_attach(void)
{
    struct GC_stack_base base;
    GC_get_stack_base(&base);
    registered_here = GC_register_my_thread(&base) == GC_SUCCESS;
    mutator *m = GC_malloc_uncollectable(sizeof *m);
    if (!m)
        out_of_memory(sizeof *m);
    return m;
}

void memory_detach(mutator *m)
{
    GC_free(m);
    if (registered_here)
        GC_unregister_my_thread();
}

/* libgc stops threads with a signal, wherever they are. */
void memory_blocking(mutator *m, void *(*wait)(void *), void *argument)
{
    (void)m;
    wait(argument);
}

static void add_bytes(void *object, size_t bytes, void *total)
{
    (void)object;
    *(uint64_t *)total += bytes;
}

static void *sum_reachable(void *total)
{
    GC_enumerate_reachable_objects_inner(add_bytes, total);
    return NULL;
}

uint64_t memory_live_bytes(mutator *m)
{
    (void)m;
    uint64_t total = 0;
    GC_gcollect();
    GC_call_with_alloc_lock(sum_reachable, &total);
    return total;
}

void memory_measure(struct results *results)
{
    results->allocated_bytes = GC_get_total_bytes();
    results->heap_bytes = GC_get_heap_size();
    results->peak_used_bytes = results->heap_bytes;
    results->pauses = pauses.count;
    for (size_t i = 0; i < pauses.count; i++)
        results->pause_total_ns += pauses.values[i];
    samples_sort(&pauses);
    results->pause_p50_ns = samples_quantile(&pauses, 0.5);
    results->pause_p95_ns = samples_quantile(&pauses, 0.95);
    results->pause_p99_ns = samples_quantile(&pauses, 0.99);
    results->pause_max_ns = samples_quantile(&pauses, 1);
}
