/* Forks at awkward moments, for forks.py. Its argument names which. */
#include <dlfcn.h>
#include <link.h>
#include <lxr/lxr.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { HANG_SECONDS = 30 };

static lxr_heap *heap;
static sem_t ready, proceed;

static void require(bool condition, const char *problem)
{
    if (!condition) {
        fprintf(stderr, "forker: %s\n", problem);
        exit(1);
    }
}

static void create_heap(void)
{
    lxr_error error;
    heap = lxr_heap_create(NULL, &error);
    require(heap, error.message);
}

static void collect(int times)
{
    lxr_mutator *m = lxr_attach(heap);
    while (times-- > 0)
        lxr_collect(m);
    lxr_detach(m);
}

static pthread_t start_thread(void *(*run)(void *))
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, run, NULL) == 0, "no thread");
    return thread;
}

static void await_success(pid_t child)
{
    int status = -1;
    require(child > 0 && waitpid(child, &status, 0) == child && status == 0, "a child failed");
}

static void fork_and_exec(void)
{
    pid_t child = fork();
    if (child == 0) {
        execlp("true", "true", (char *)NULL);
        _exit(1);
    }
    await_success(child);
}

/* The parent pauses once, and the daemon twice. */
static void daemonize(void)
{
    create_heap();
    collect(1);
    require(daemon(0, 1) == 0, "no daemon");
    alarm(HANG_SECONDS);
    collect(2);
}

/* A child that execs at once leaves the parent's signal mask and tracing as they were. */
static void exec_at_once(void)
{
    create_heap();
    for (int i = 0; i < 3; i++) {
        fork_and_exec();
        collect(1);
    }
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    require(!sigismember(&blocked, SIGTERM), "signals are still blocked");
}

static int wait_inside_linker(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    sem_post(&ready);
    sem_wait(&proceed);
    return 1;
}

static void *hold_linker_lock(void *unused)
{
    dl_iterate_phdr(wait_inside_linker, NULL);
    return unused;
}

/* The child inherits the dynamic linker's lock from a thread that it lacks. It pauses twice, and
 * the parent once. */
static void linker_locked(void)
{
    create_heap();
    pthread_t holder = start_thread(hold_linker_lock);
    sem_wait(&ready);
    pid_t child = fork();
    if (child == 0) {
        collect(2);
        exit(0); /* destroying the heap would unload plugins, which needs the lock */
    }
    await_success(child);
    sem_post(&proceed);
    pthread_join(holder, NULL);
    collect(1);
}

static atomic_bool heap_is_created;

static void *create_heap_and_say_so(void *unused)
{
    create_heap();
    heap_is_created = true;
    return unused;
}

/* Forks for as long as another thread takes to load the provider. */
static void while_loading(void)
{
    pthread_t loader = start_thread(create_heap_and_say_so);
    while (!heap_is_created)
        fork_and_exec();
    pthread_join(loader, NULL);
    collect(1);
}

/* The program loads lttng-ust and takes it through the fork itself. The parent pauses once, and the
 * child twice. */
static void own_lttng(void)
{
    void *lttng = dlopen("liblttng-ust.so.1", RTLD_NOW);
    require(lttng, "no lttng-ust");
    void (*before)(sigset_t *);
    void (*in_parent)(sigset_t *);
    void (*in_child)(sigset_t *);
    *(void **)&before = dlsym(lttng, "lttng_ust_before_fork");
    *(void **)&in_parent = dlsym(lttng, "lttng_ust_after_fork_parent");
    *(void **)&in_child = dlsym(lttng, "lttng_ust_after_fork_child");
    create_heap();

    sigset_t signals;
    before(&signals);
    pid_t child = fork();
    (child ? in_parent : in_child)(&signals);
    collect(child ? 1 : 2);
    if (child)
        await_success(child);
}

static void *collect_on_request(void *unused)
{
    lxr_mutator *m = lxr_attach(heap);
    sem_post(&ready);
    sem_wait(&proceed);
    lxr_collect(m);
    lxr_detach(m);
    return unused;
}

static void request_pause(void)
{
    sem_post(&proceed);
    usleep(50 * 1000);
}

/* A thread emits its first event after liblttng-ust-fork.so has taken lttng-ust's locks, and before
 * the library's handler waits for that thread's pause. */
static void first_event(void)
{
    create_heap();
    pthread_t collector = start_thread(collect_on_request);
    sem_wait(&ready);
    pthread_atfork(request_pause, NULL, NULL);
    fork_and_exec();
    pthread_join(collector, NULL);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } modes[] = {{"daemon", daemonize},
                 {"exec", exec_at_once},
                 {"linker-locked", linker_locked},
                 {"while-loading", while_loading},
                 {"own-lttng", own_lttng},
                 {"first-event", first_event}};
    sem_init(&ready, 0, 0);
    sem_init(&proceed, 0, 0);
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        if (argc == 2 && strcmp(argv[1], modes[i].name) == 0) {
            modes[i].run();
            lxr_heap_destroy(heap);
            return 0;
        }
    }
    fputs("usage: forker MODE\n", stderr);
    return 2;
}
