/* guest [OVERRIDES] uses the parts of lxr that depend on how it is linked. It collects, takes the
 * overrides as a new configuration, forks, and exits with its heap alive. */
#include <lxr/lxr.h>

#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CELLS = 20000, TIMEOUT_SECONDS = 60 };

struct cell {
    lxr_header header;
    struct cell *next;
};

static void require(bool holds, const char *complaint)
{
    if (holds)
        return;
    (void)fprintf(stderr, "guest: %s\n", complaint);
    exit(EXIT_FAILURE);
}

static void collect_around_a_list(lxr_mutator *m, lxr_type cell_type)
{
    alarm(TIMEOUT_SECONDS);
    struct cell *list = NULL;
    lxr_root_push(m, &list);
    for (int i = 0; i < CELLS; i++) {
        struct cell *cell = lxr_alloc(m, cell_type, sizeof *cell);
        require(cell, "out of memory");
        LXR_STORE(m, cell, next, list);
        list = cell;
    }
    lxr_collect(m);
    int length = 0;
    for (; list; list = list->next)
        length++;
    require(length == CELLS, "the list lost cells");
    lxr_root_pop(m, 1);
}

int main(int argc, char **argv)
{
    lxr_error error = {0};
    lxr_heap *heap = lxr_heap_create(NULL, &error);
    require(heap, error.message);
    const size_t next = offsetof(struct cell, next);
    lxr_type cell_type =
        lxr_type_define(heap, &(lxr_layout){.name = "cell", .refs = &next, .ref_count = 1});
    lxr_mutator *m = lxr_attach(heap);
    require(m, "cannot attach");
    collect_around_a_list(m, cell_type);
    require(argc < 2 || lxr_reconfigure(heap, NULL, argv[1], &error), error.message);

    pid_t child = fork();
    collect_around_a_list(m, cell_type);
    if (child == 0)
        _exit(EXIT_SUCCESS);
    int status;
    require(child > 0 && waitpid(child, &status, 0) == child && status == 0, "the child failed");

    lxr_stats stats;
    lxr_stats_read(heap, &stats);
    printf("guest passed after %llu pauses\n", (unsigned long long)stats.epoch);
    return EXIT_SUCCESS;
}
