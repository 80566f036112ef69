/* Runs a workload on its threads, paces its requests and takes the measurements. */
#include "run/workload.h"

#include "run/samples.h"

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LIVE_SAMPLES 8
#define PROGRESS_SAMPLES 200
#define DEFAULT_SERVERS 4
#define SPIN_NS 200000 /* a sleep would overshoot a shorter wait */

struct roots roots;

static struct {
    const struct workload *workload;
    const struct options *options;
    struct results *results;
    pthread_barrier_t barrier;
    uint64_t steps_start_ns;
    struct samples latencies; /* by step, with --rate */
} run;

static void *wait_at_barrier(void *barrier)
{
    pthread_barrier_wait(barrier);
    return NULL;
}

static void meet(const struct worker *worker)
{
    memory_blocking(worker->m, wait_at_barrier, &run.barrier);
}

/* Thread 0 only. */
static void sample_live(const struct worker *worker)
{
    uint64_t bytes = memory_live_bytes(worker->m);
    if (bytes > run.results->live_bytes)
        run.results->live_bytes = bytes;
}

void worker_at_peak(const struct worker *worker)
{
    if (!worker->measures_live)
        return;
    meet(worker);
    if (worker->index == 0)
        sample_live(worker);
    meet(worker);
}

static void *sleep_until(void *ns)
{
    uint64_t until_ns = *(uint64_t *)ns;
    struct timespec until = {(time_t)(until_ns / 1000000000), (long)(until_ns % 1000000000)};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    return NULL;
}

static void await(mutator *m, uint64_t arrival_ns)
{
    uint64_t wake_ns = arrival_ns - SPIN_NS;
    for (uint64_t now = now_ns(); now < arrival_ns; now = now_ns()) {
        if (now < wake_ns)
            memory_blocking(m, sleep_until, &wake_ns);
        else
            safepoint(m);
    }
}

/* Requests arrive on a fixed schedule, served or not, so a pause delays all that queue up. */
static uint64_t serve(const struct worker *worker, uint64_t step)
{
    uint64_t arrival_ns = run.steps_start_ns + (uint64_t)((double)step * 1e9 / run.options->rate);
    await(worker->m, arrival_ns);
    uint64_t result = run.workload->step(worker, step);
    run.latencies.values[step] = now_ns() - arrival_ns;
    return result;
}

/* Thread 0 only. Returns the step at which to look again. */
static uint64_t watch(const struct worker *worker, uint64_t step)
{
    uint64_t steps = run.results->steps;
    progress_show(run.workload->name, step, steps);
    if (worker->measures_live)
        sample_live(worker);
    return step + 1 + steps / (worker->measures_live ? LIVE_SAMPLES : PROGRESS_SAMPLES);
}

static uint64_t take_steps(const struct worker *worker)
{
    uint64_t steps = run.results->steps;
    uint64_t threads = run.results->threads;
    uint64_t next_watch = worker->index == 0 ? 0 : UINT64_MAX;
    uint64_t (*take)(const struct worker *, uint64_t) =
        run.options->rate > 0 ? serve : run.workload->step;
    uint64_t checksum = 0;
    for (uint64_t round = 0; round < steps; round += LANES) {
        uint64_t end = round + LANES < steps ? round + LANES : steps;
        for (uint64_t step = round + worker->index; step < end; step += threads) {
            if (step >= next_watch)
                next_watch = watch(worker, step);
            checksum += mix(take(worker, step) + step);
        }
    }
    return checksum;
}

static uint64_t build(const struct worker *worker)
{
    const struct workload *workload = run.workload;
    uint64_t checksum = workload->build ? workload->build(worker) : 0;
    for (uint64_t lane = worker->index; workload->build_lane && lane < LANES;
         lane += run.results->threads) {
        if (worker->index == 0)
            progress_show("building", lane, LANES);
        workload->build_lane(worker->m, (unsigned)lane);
    }
    return checksum;
}

static void work(struct worker *worker)
{
    uint64_t checksum = build(worker);
    meet(worker);
    if (worker->index == 0)
        run.steps_start_ns = now_ns();
    meet(worker);
    checksum += take_steps(worker);
    worker_at_peak(worker);
    __atomic_fetch_add(&run.results->checksum, checksum, __ATOMIC_RELAXED);
}

static struct worker worker_attach(uintptr_t index)
{
    return (struct worker){memory_attach(), (unsigned)index, run.options->live};
}

static void *thread_main(void *index)
{
    struct worker worker = worker_attach((uintptr_t)index);
    work(&worker);
    memory_detach(worker.m);
    return NULL;
}

static void *join_threads(void *threads)
{
    for (uint64_t i = 1; i < run.results->threads; i++)
        pthread_join(((pthread_t *)threads)[i], NULL);
    return NULL;
}

/* The caller is thread 0. Returns its mutator, still attached. */
static mutator *work_on_all_threads(void)
{
    pthread_t threads[LANES];
    pthread_barrier_init(&run.barrier, NULL, (unsigned)run.results->threads);
    for (uintptr_t i = 1; i < run.results->threads; i++) {
        int error = pthread_create(&threads[i], NULL, thread_main, (void *)i);
        if (error)
            give_up("cannot start a thread: %s; use fewer --threads", strerror(error));
    }
    struct worker worker = worker_attach(0);
    work(&worker);
    memory_blocking(worker.m, join_threads, threads);
    pthread_barrier_destroy(&run.barrier);
    return worker.m;
}

static unsigned default_threads(const struct workload *workload)
{
    cpu_set_t cpus;
    if (!workload->serves_requests || sched_getaffinity(0, sizeof cpus, &cpus) != 0)
        return 1;
    int count = CPU_COUNT(&cpus);
    return count < DEFAULT_SERVERS ? (unsigned)count : DEFAULT_SERVERS;
}

/* Unlike getrusage, this leaves out what the process held before its exec. */
static uint64_t peak_resident_bytes(void)
{
    static const char key[] = "VmHWM:";
    uint64_t kib = 0;
    FILE *status = fopen("/proc/self/status", "re");
    if (!status)
        return 0;
    for (char line[256]; fgets(line, sizeof line, status);)
        if (strncmp(line, key, strlen(key)) == 0)
            kib = strtoull(line + strlen(key), NULL, 10);
    fclose(status);
    return kib * 1024;
}

/* Writing to every page keeps page faults out of the latencies. */
static void reserve_latencies(uint64_t steps)
{
    run.latencies = (struct samples){resize(NULL, steps * sizeof(uint64_t)), steps, steps};
    memset(run.latencies.values, 0xff, steps * sizeof(uint64_t));
}

static void sum_up_latencies(struct results *results)
{
    samples_sort(&run.latencies);
    for (int i = 0; i < LATENCY_POINTS; i++)
        results->latency_ns[i] = samples_quantile(&run.latencies, latency_points[i].fraction);
    samples_free(&run.latencies);
}

static bool measure(struct results *results)
{
    uint64_t start_ns = now_ns();
    uint64_t start_cpu_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    if (!memory_start(run.options, &roots, sizeof roots / sizeof(void *)))
        return false;
    mutator *m = work_on_all_threads();
    results->wall_ns = now_ns() - start_ns;
    results->cpu_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID) - start_cpu_ns;
    results->build_ns = run.steps_start_ns - start_ns;
    results->peak_resident_bytes = peak_resident_bytes();
    memory_measure(results);
    if (run.workload->finish)
        results->checksum += mix(run.workload->finish());
    memory_detach(m);
    memory_stop();
    return true;
}

bool workload_run(const struct workload *workload, const struct options *options,
                  struct results *results)
{
    struct plan plan = {0};
    if (!workload->plan(options, &plan))
        return false;
    *results = (struct results){
        .threads = options->threads ? options->threads : default_threads(workload),
        .steps = plan.steps,
        .input_bytes = plan.input_bytes,
    };
    run.workload = workload;
    run.options = options;
    run.results = results;
    if (options->rate > 0)
        reserve_latencies(plan.steps);
    bool measured = measure(results);
    sum_up_latencies(results);
    progress_clear();
    return measured;
}
