/* The program that the session tests record. Its argument names what it does. */
#include <dlfcn.h>
#include <lxr/lxr.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROWS = 20000, ROW_SLOTS = 12, MAX_PAUSES = 5000, FORKERS = 2, FORKS = 3 };
enum { DAWDLE_US = 400 * 1000 };

struct array {
    lxr_header header;
    void *items[];
};

struct world {
    lxr_heap *heap;
    lxr_mutator *m;
    lxr_type array;
};

static void require(bool condition, const char *problem)
{
    if (!condition) {
        fprintf(stderr, "traced: %s\n", problem);
        exit(1);
    }
}

static struct world open_world_with(const char *overrides)
{
    lxr_error error;
    struct world world = {.heap = lxr_heap_create(&(lxr_options){.set = overrides}, &error)};
    require(world.heap, error.message);
    lxr_layout layout = {.name = "array", .refs_from = offsetof(struct array, items)};
    world.array = lxr_type_define(world.heap, &layout);
    world.m = lxr_attach(world.heap);
    return world;
}

static struct world open_world(void)
{
    return open_world_with(NULL);
}

static struct array *new_array(const struct world *world, size_t length)
{
    struct array *array =
        lxr_alloc(world->m, world->array, sizeof *array + length * sizeof *array->items);
    require(array, "the heap is full");
    return array;
}

static void collect(const struct world *world, int times)
{
    while (times-- > 0)
        lxr_collect(world->m);
}

/* Allocates only garbage, until that many more traces have ended. */
static void await_traces(const struct world *world, uint64_t count)
{
    lxr_stats stats;
    lxr_stats_read(world->heap, &stats);
    for (uint64_t wanted = stats.traces + count; stats.traces < wanted;) {
        require(stats.epoch < MAX_PAUSES, "traces do not end");
        for (size_t i = 0; i < 1000; i++)
            new_array(world, ROW_SLOTS);
        usleep(100); /* lets the concurrent thread run on a single CPU */
        lxr_stats_read(world->heap, &stats);
    }
}

/* Leaves work for every phase, given triggers that keep asking for traces. */
static void churn(void)
{
    struct world world = open_world();
    struct array *table = new_array(&world, ROWS);
    lxr_root_push(world.m, &table);
    for (size_t i = 0; i < ROWS; i++) {
        struct array *row = new_array(&world, ROW_SLOTS);
        LXR_STORE(world.m, row, items[0], i % 2 ? row : NULL);
        LXR_STORE(world.m, table, items[i], row);
    }
    await_traces(&world, 1);

    /* Most rows die, half of them as cycles, which leaves sparse blocks to evacuate. */
    LXR_STORE(world.m, table, items[0], lxr_weak_new(world.m, table->items[1]));
    for (size_t i = 0; i < ROWS; i++)
        if (i % 8 != 0)
            LXR_STORE(world.m, table, items[i], NULL);
    await_traces(&world, 4);

    /* Memory that was needed once goes back to the kernel. */
    for (size_t i = 0; i < 8; i++)
        LXR_STORE(world.m, table, items[i], new_array(&world, 1 << 19));
    lxr_root_pop(world.m, 1);
    collect(&world, 4);

    require(lxr_reconfigure(world.heap, NULL, "collector.triggers=allocation", NULL), "refused");
    require(!lxr_reconfigure(world.heap, NULL, "collector.poll=absent", NULL), "accepted");
    lxr_heap_destroy(world.heap);
}

/* Fills the heap with a list, and then asks for more than the whole heap. */
static void exhaust(void)
{
    struct world world = open_world_with("heap.size=4M");
    struct array *list = NULL;
    lxr_root_push(world.m, &list);
    for (struct array *link; (link = lxr_alloc(world.m, world.array, 1000)); list = link)
        LXR_STORE(world.m, link, items[0], list);
    require(!lxr_alloc(world.m, world.array, 1 << 30), "the heap has no bound");
    lxr_root_pop(world.m, 1);
    lxr_heap_destroy(world.heap);
}

static void await_success(pid_t child)
{
    int status = -1;
    require(child > 0 && waitpid(child, &status, 0) == child && status == 0, "a child failed");
}

/* The parent's heaps pause 2 + 4 times and once; the child's pauses 3 times. */
static void family(void)
{
    struct world world = open_world();
    collect(&world, 2);
    pid_t child = fork();
    collect(&world, child ? 4 : 3);
    lxr_heap_destroy(world.heap);
    if (child == 0)
        return;
    await_success(child);
    world = open_world();
    collect(&world, 1);
    lxr_heap_destroy(world.heap);
}

static void *fork_repeatedly(void *unused)
{
    for (int i = 0; i < FORKS; i++) {
        pid_t child = fork();
        if (child == 0)
            _exit(0);
        await_success(child);
    }
    return unused;
}

/* Threads fork at once, while another collects. */
static void forks(void)
{
    struct world world = open_world();
    pthread_t threads[FORKERS];
    for (int i = 0; i < FORKERS; i++)
        require(pthread_create(&threads[i], NULL, fork_repeatedly, NULL) == 0, "no thread");
    collect(&world, 20);
    lxr_detach(world.m);
    for (int i = 0; i < FORKERS; i++)
        pthread_join(threads[i], NULL);
    lxr_heap_destroy(world.heap);
}

static sem_t dawdler_attached;

static void *dawdle(void *heap)
{
    pthread_setname_np(pthread_self(), "dawdler");
    lxr_mutator *m = lxr_attach(heap);
    sem_post(&dawdler_attached);
    usleep(DAWDLE_US);
    lxr_detach(m);
    return NULL;
}

/* A pause waits for a thread that sleeps outside lxr_blocking. */
static void late(void)
{
    struct world world = open_world_with("collector.safepoint_timeout=20ms");
    pthread_t thread;
    sem_init(&dawdler_attached, 0, 0);
    require(pthread_create(&thread, NULL, dawdle, world.heap) == 0, "no thread");
    sem_wait(&dawdler_attached);
    collect(&world, 1);
    pthread_join(thread, NULL);
    lxr_heap_destroy(world.heap);
}

/* Collects once, and again for each byte of input. Each time it says whether LTTng is loaded. */
static void serve_with(const char *overrides)
{
    struct world world = open_world_with(overrides);
    do {
        collect(&world, 1);
        puts(dlopen("liblttng-ust.so.1", RTLD_LAZY | RTLD_NOLOAD) ? "with LTTng" : "without LTTng");
        fflush(stdout);
    } while (getchar() != EOF);
    lxr_heap_destroy(world.heap);
}

static void serve(void)
{
    serve_with(NULL);
}

/* For a set-group-id copy. With equal ids it is, to lttng-ust, like a program with file
 * capabilities: only AT_SECURE shows that its environment cannot be trusted. */
static void serve_privileged(const char *overrides)
{
    require(setregid(getegid(), getegid()) == 0, "cannot change the group");
    puts(getauxval(AT_SECURE) ? "privileged" : "ordinary");
    serve_with(overrides);
}

static struct array *kept;

static __attribute__((noinline)) void keep(const struct world *world)
{
    struct array *array = new_array(world, 7);
    array->items[0] = kept;
    kept = array;
}

static __attribute__((noinline)) void drop(const struct world *world)
{
    new_array(world, 23)->items[0] = NULL;
}

/* Keeps 4 MiB from one function, and drops 12 MiB from another. */
static void sites(void)
{
    struct world world = open_world();
    require(lxr_roots_add(world.heap, (void *)&kept, 1), "cannot add a root");
    for (int i = 0; i < 65536; i++) {
        keep(&world);
        drop(&world);
    }
    collect(&world, 1);
    lxr_heap_destroy(world.heap);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } modes[] = {{"churn", churn}, {"exhaust", exhaust}, {"family", family}, {"forks", forks},
                 {"late", late},   {"serve", serve},     {"sites", sites}};
    if (argc == 3 && strcmp(argv[1], "privileged") == 0) {
        serve_privileged(argv[2]);
        return 0;
    }
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        if (argc == 2 && strcmp(argv[1], modes[i].name) == 0) {
            modes[i].run();
            return 0;
        }
    }
    fputs("usage: traced churn | exhaust | family | forks | late | serve | sites | privileged "
          "OVERRIDES\n",
          stderr);
    return 2;
}
