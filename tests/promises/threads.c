/* Ingredients for threads. Busy ones share the work of every part, quiet ones hold an object and
 * wait, and short-lived ones make one unit each. */
#include "allowances.h"

#include <pthread.h>
#include <semaphore.h>

#define MAX_THREADS 1000

static pthread_t spawn(void *(*body)(void *), void *argument)
{
    pthread_t id;
    REQUIRE(pthread_create(&id, NULL, body, argument) == 0);
    return id;
}

static void *join_blocked(void *id)
{
    pthread_join(*(pthread_t *)id, NULL);
    return NULL;
}

static void *wait_blocked(void *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue;
    return NULL;
}

/* ---- Busy threads ---- */

static pthread_t busy_ids[MAX_THREADS];

/* A busy thread holds `running` for reading, except while `is_held` asks it to stand still. */
static pthread_rwlock_t running = PTHREAD_RWLOCK_INITIALIZER;
static atomic_bool is_held;

static void *start_running(void *unused)
{
    while (is_held)
        sleep_ns(50 * MS_NS);
    pthread_rwlock_rdlock(&running);
    return unused;
}

void yield_if_held(struct thread *thread)
{
    if (!is_held)
        return;
    pthread_rwlock_unlock(&running);
    lxr_blocking(thread->m, start_running, NULL);
}

static void *wait_for_standstill(void *unused)
{
    pthread_rwlock_wrlock(&running);
    return unused;
}

void hold_busy_threads(struct thread *main_thread)
{
    if (program.is_child) /* it has none, though they may still hold the lock */
        return;
    is_held = true;
    lxr_blocking(main_thread->m, wait_for_standstill, NULL);
}

void release_busy_threads(void)
{
    if (atomic_exchange(&is_held, false))
        pthread_rwlock_unlock(&running);
}

static void *run_busy(void *index)
{
    struct thread thread = {0};
    start_running(NULL);
    attach(&thread);
    start_uses(&thread, (uintptr_t)index);
    for (unsigned round = 0; round < ROUNDS; round++)
        run_round(&thread, round);
    stop_uses(&thread);
    detach(&thread);
    pthread_rwlock_unlock(&running);
    return NULL;
}

void start_busy_threads(void)
{
    gauge_add(&ledger.own, program.busy_threads * STACK_BYTES);
    for (size_t i = 0; i < program.busy_threads; i++)
        busy_ids[i] = spawn(run_busy, (void *)(i + 1));
}

void join_busy_threads(struct thread *main_thread)
{
    for (size_t i = 0; i < program.busy_threads; i++)
        lxr_blocking(main_thread->m, join_blocked, &busy_ids[i]);
}

static void configure_busy(const struct part *part)
{
    program.busy_threads = part->variant % 4 ? part->size % 16 + 1 : part->size;
}

/* ---- Quiet threads, which stay until the process ends ---- */

#define KEPT_BYTES 64

static sem_t settled, never;

static void *run_quiet(void *part)
{
    struct thread thread = {0};
    attach(&thread);
    make_garbage(&thread, (size_t)16 << ((const struct part *)part)->variant % 14);
    ref kept = new_blob(&thread, program.types.blob, KEPT_BYTES, 1);
    lxr_root_push(thread.m, &kept);
    sem_post(&settled);
    return lxr_blocking(thread.m, wait_blocked, &never);
}

static void configure_quiet(const struct part *part)
{
    program.other_threads += part->size;
    program.planned_bytes += part->size * KEPT_BYTES;
}

static void start_quiet(struct use *use)
{
    sem_init(&settled, 0, 0);
    sem_init(&never, 0, 0);
    for (size_t i = 0; i < use->part->size; i++) {
        gauge_add(&ledger.own, STACK_BYTES);
        add_work(use->thread, 32 * SYSTEM_CALL_WORK);
        spawn(run_quiet, (void *)use->part);
        lxr_blocking(use->thread->m, wait_blocked, &settled);
    }
}

/* ---- Short-lived threads, which hand their unit over in the root `extra` ---- */

struct errand {
    struct use *use;
    uint32_t stamp;
};

static void *run_errand(void *argument)
{
    const struct errand *errand = argument;
    const struct part *part = errand->use->part;
    struct thread thread = {.random = errand->stamp};
    attach(&thread);
    errand->use->extra = new_blob(&thread, program.types.blob, part->size, errand->stamp);
    make_garbage(&thread, part->gap_bytes);
    if (part->variant % 2) /* otherwise its exit detaches it */
        lxr_detach(thread.m);
    return NULL;
}

static ref make_on_new_thread(struct use *use, uint32_t stamp)
{
    struct errand errand = {use, stamp};
    gauge_add(&ledger.own, STACK_BYTES);
    pthread_t id = spawn(run_errand, &errand);
    lxr_blocking(use->thread->m, join_blocked, &id);
    gauge_subtract(&ledger.attached, 1);
    gauge_subtract(&ledger.own, STACK_BYTES);
    add_work(use->thread, 32 * SYSTEM_CALL_WORK + use->part->size);
    ref unit = use->extra;
    use->extra = NULL;
    return unit;
}

const struct ingredient threads[] = {
    {"busy-threads", 20, MAY_PAUSE_LONG, 1, MAX_THREADS - 1, .configure = configure_busy},
    {"quiet-threads", 10, 0, 1, MAX_THREADS - 1, .configure = configure_quiet,
     .start = start_quiet},
    {"short-lived-threads", 6, 0, 16, 4 * KIB, .max_slots = 4096, .make = make_on_new_thread},
    {0},
};
