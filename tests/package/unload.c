/* unload LIBRARY closes the library while a heap lives, and then makes each kind of call that the
 * library has left behind: its own threads, a key destructor and its fork handlers. */
#include <lxr/lxr.h>

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TIMEOUT_SECONDS = 60, SEVERAL_TICKS_US = 20000 };

static void *library;
static lxr_heap *heap;

static void require(bool holds, const char *complaint)
{
    if (holds)
        return;
    (void)fprintf(stderr, "unload: %s\n", complaint);
    exit(EXIT_FAILURE);
}

static void *find(const char *name)
{
    void *symbol = dlsym(library, name);
    require(symbol, name);
    return symbol;
}

#define CALL(function, ...) ((__typeof__(&(function)))find(#function))(__VA_ARGS__)

static void attach_and_collect(void)
{
    lxr_mutator *m = CALL(lxr_attach, heap);
    require(m, "cannot attach");
    CALL(lxr_collect, m);
}

/* The thread ends while it is attached, which runs the library's key destructor. */
static void *close_and_exit(void *unused)
{
    attach_and_collect();
    require(dlclose(library) == 0, "dlclose failed");
    return unused;
}

static void open_library(const char *path)
{
    library = dlopen(path, RTLD_NOW);
    require(library, dlerror());
}

int main(int argc, char **argv)
{
    require(argc == 2, "expected the path of the library");
    alarm(TIMEOUT_SECONDS);
    open_library(argv[1]);
    /* Watching a file keeps one of the library's threads waking up. */
    lxr_options options = {.config = "/dev/null", .set = "collector.watch=1ms"};
    lxr_error error = {0};
    heap = CALL(lxr_heap_create_sized, sizeof options, &options, &error);
    require(heap, error.message);

    pthread_t thread;
    require(pthread_create(&thread, NULL, close_and_exit, NULL) == 0, "cannot start a thread");
    pthread_join(thread, NULL);
    usleep(SEVERAL_TICKS_US);

    pid_t child = fork();
    alarm(TIMEOUT_SECONDS);
    open_library(argv[1]);
    attach_and_collect(); /* would wait for ever if the ended thread were still attached */
    CALL(lxr_heap_destroy, heap);
    if (child == 0)
        _exit(EXIT_SUCCESS);
    int status;
    require(child > 0 && waitpid(child, &status, 0) == child && status == 0, "the child failed");
    puts("the heap outlived dlclose");
    return EXIT_SUCCESS;
}
