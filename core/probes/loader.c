/* Loads the LTTng provider, once for the whole process, and keeps loading and forking apart.
 * Without the provider the library simply has no tracepoints.
 *
 * There is no lock here. dlopen has one of its own, which a caller inside a constructor already
 * holds, so a second lock could be taken in either order. Threads that load at once all call
 * dlopen, and all get the same provider. */
#include "probes/probes.h"

#include "base/fork_guard.h"
#include "build_id.h"
#include "config/config.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

#define LTTNG_LIBRARY "liblttng-ust.so.1"

enum {
    /* Prompt to a person who starts a session, and too rare to show in any pause percentile. */
    CHECK_INTERVAL_NS = 250 * 1000 * 1000,
    /* How long a fork waits for a load. lttng-ust itself gives a session daemon 3 s to answer. */
    LOAD_WAIT_MS = 4000,
    /* The same where the program brought lttng-ust. Such a load is short, unless it waits for a
     * lock that liblttng-ust-fork.so took for this very fork. */
    SHARED_LOAD_WAIT_MS = 100,
};

static struct {
    _Atomic(const struct probes *) provider;
    atomic_bool failed;
    _Atomic uint64_t next_check_ns;

    /* Whoever loaded lttng-ust takes it through a fork; doing so twice would deadlock. */
    atomic_bool lttng_was_absent;  /* before some load, so it is ours */
    atomic_bool lttng_was_present; /* before some load */

    /* A thread raises its own count and then reads the other, so of a load and a fork that start
     * together at least one sees the other. The load gives way. */
    atomic_uint loads, forks;
} loader;

static THREAD_LOCAL struct {
    bool starting_lttng;           /* inside lttng-ust's start-up, which may fork */
    bool forking;                  /* between probes_before_fork and probes_after_fork */
    bool fork_splits_load;         /* the fork gave up waiting for a load */
    const struct probes *prepared; /* the provider whose before_fork has run */
} this_thread;

static void sleep_one_ms(void)
{
    (void)nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
}

/* The first object is the program. */
static int names_interpreter(struct dl_phdr_info *program, size_t size, void *result)
{
    (void)size;
    for (size_t i = 0; i < program->dlpi_phnum; i++)
        if (program->dlpi_phdr[i].p_type == PT_INTERP)
            *(bool *)result = true;
    return 1;
}

/* In a static program, dlopen would run lttng-ust's threads on a second copy of the C library. */
static bool program_is_dynamic(void)
{
    bool dynamic = false;
    dl_iterate_phdr(names_interpreter, &dynamic);
    return dynamic;
}

/* lttng-ust loads the files that these variables name unless the real and effective ids differ.
 * That test misses file capabilities, and a set-id program that has made its ids equal. */
static bool environment_could_inject_code(void)
{
    static const char *const starts[] = {"LTTNG_UST_CLOCK_PLUGIN=", "LTTNG_UST_GETCPU_PLUGIN="};
    for (char **entry = environ; getauxval(AT_SECURE) && entry && *entry; entry++)
        for (size_t i = 0; i < sizeof starts / sizeof *starts; i++)
            if (strncmp(*entry, starts[i], strlen(starts[i])) == 0)
                return true;
    return false;
}

static void note_who_loads_lttng(void)
{
    void *lttng = dlopen(LTTNG_LIBRARY, RTLD_LAZY | RTLD_NOLOAD);
    atomic_store(lttng ? &loader.lttng_was_present : &loader.lttng_was_absent, true);
    if (lttng)
        dlclose(lttng);
}

static const struct probes *open_provider(void)
{
    char directory[PATH_MAX];
    char path[PATH_MAX + sizeof("/" PROBES_FILE)];
    if (!program_is_dynamic() || environment_could_inject_code() ||
        !config_plugin_directory(directory, sizeof(directory)))
        return NULL;
    (void)snprintf(path, sizeof(path), "%s/" PROBES_FILE, directory);

    note_who_loads_lttng();
    /* lttng-ust runs threads of its own, so it can never be unloaded. */
    void *file = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    const struct probes *provider = file ? dlsym(file, PROBES_SYMBOL) : NULL;
    if (file)
        dlclose(file);
    (void)dlerror(); /* the program's next dlerror should not find ours */
    return provider && strcmp(provider->build, LXR_BUILD_ID) == 0 ? provider : NULL;
}

static bool outcome_is_known(void)
{
    return probes_loaded() || atomic_load(&loader.failed);
}

static void load_between_forks(void)
{
    atomic_fetch_add(&loader.loads, 1);
    while (atomic_load(&loader.forks) > 0) {
        atomic_fetch_sub(&loader.loads, 1);
        sleep_one_ms();
        atomic_fetch_add(&loader.loads, 1);
    }
    this_thread.starting_lttng = true;
    const struct probes *provider = open_provider();
    this_thread.starting_lttng = false;
    if (provider)
        atomic_store(&loader.provider, provider);
    else
        atomic_store(&loader.failed, true);
    atomic_fetch_sub(&loader.loads, 1);
}

const struct probes *probes_load(void)
{
    /* A fork handler of the program may create a heap, and must not wait for its own fork. */
    if (outcome_is_known() || this_thread.forking || this_thread.starting_lttng)
        return probes_loaded();
    int saved_errno = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    load_between_forks();
    pthread_setcancelstate(cancel_state, NULL);
    errno = saved_errno;
    return probes_loaded();
}

const struct probes *probes_loaded(void)
{
    return atomic_load_explicit(&loader.provider, memory_order_acquire);
}

bool probes_check_is_due(uint64_t now_ns)
{
    uint64_t due_ns = atomic_load_explicit(&loader.next_check_ns, memory_order_relaxed);
    /* Linux always supplies AT_SECURE, so getauxval leaves errno alone. */
    if (now_ns < due_ns || outcome_is_known() || getauxval(AT_SECURE))
        return false;
    return atomic_compare_exchange_strong(&loader.next_check_ns, &due_ns,
                                          now_ns + CHECK_INTERVAL_NS);
}

/* Resolved only if lttng-ust was in the process before this library, as it is under its wrapper. */
extern void lttng_ust_urcu_register_thread(void) __attribute__((weak, visibility("default")));

void probes_prepare_thread(void)
{
    if (!lttng_ust_urcu_register_thread)
        return;
    int saved_errno = errno;
    lttng_ust_urcu_register_thread();
    errno = saved_errno;
}

bool probes_fork_is_internal(void)
{
    return this_thread.starting_lttng;
}

static bool lttng_is_the_programs(void)
{
    return atomic_load(&loader.lttng_was_present) && !atomic_load(&loader.lttng_was_absent);
}

/* Returns false if a load is still under way. The wait is bounded because the load may need a lock
 * that the forking thread holds: the dynamic linker's, or before glibc 2.36 that of fork itself. */
static bool await_loads(void)
{
    for (int waited_ms = 0; !outcome_is_known() && atomic_load(&loader.loads) > 0; waited_ms++) {
        if (waited_ms >= (lttng_is_the_programs() ? SHARED_LOAD_WAIT_MS : LOAD_WAIT_MS))
            return false;
        sleep_one_ms();
    }
    return true;
}

void probes_before_fork(void)
{
    if (probes_fork_is_internal())
        return;
    int saved_errno = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    this_thread.forking = true;
    atomic_fetch_add(&loader.forks, 1);
    this_thread.fork_splits_load = !await_loads();
    this_thread.prepared = lttng_is_the_programs() ? NULL : probes_loaded();
    if (this_thread.prepared)
        this_thread.prepared->before_fork();
    pthread_setcancelstate(cancel_state, NULL);
    errno = saved_errno;
}

static void reset_in_child(void)
{
    atomic_store(&loader.loads, 0);
    atomic_store(&loader.forks, 0);
    if (probes_loaded())
        probes_loaded()->note_process_id();
    else if (this_thread.fork_splits_load)
        atomic_store(&loader.failed, true); /* nothing can finish the half-done load */
}

void probes_after_fork(bool in_child)
{
    if (probes_fork_is_internal() || !this_thread.forking)
        return;
    int saved_errno = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    if (in_child)
        reset_in_child();
    else
        atomic_fetch_sub(&loader.forks, 1);
    if (this_thread.prepared) {
        this_thread.starting_lttng = in_child;
        this_thread.prepared->after_fork(in_child);
        this_thread.starting_lttng = false;
    }
    this_thread.forking = false;
    pthread_setcancelstate(cancel_state, NULL);
    errno = saved_errno;
}
