/* `lxr heap`: says what holds the memory in a heap snapshot, or what grew between two. */
#include "commands.h"

#include "figure.h"
#include "heap/snapshot.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_ROWS 20
#define ROWS_PER_HOLDER 4
#define MAX_ROWS 1000000

static const char usage[] =
    "usage: lxr heap FILE [LATER_FILE] [--top N]\n\n"
    "Reads a heap snapshot, and prints the objects and bytes of each type, what each root\n"
    "retains, and a shortest path from a root to the largest holders. Given two snapshots, it\n"
    "prints what grew, and the holders in the later one.\n\n"
    "  --top N  show N types, N roots and N/4 holders; the default is 20\n";

struct analysis {
    struct snapshot snapshot;
    struct dominator_tree tree;
    struct classes classes;
};

static void print_totals(const char *path, const struct analysis *analysis)
{
    const struct snapshot *snapshot = &analysis->snapshot;
    uint32_t objects = snapshot->node_count - snapshot->first_object;
    uint64_t bytes = 0;
    for (size_t i = 0; i < analysis->classes.count; i++)
        bytes += (uint64_t)analysis->classes.items[i].own_bytes;
    printf("%s: %u object%s, %s", path, objects, objects == 1 ? "" : "s", as_bytes(bytes).text);
    uint64_t garbage_bytes = bytes - analysis->tree.vertices[0].retained_bytes;
    if (garbage_bytes)
        printf(", of which no root reaches %s", as_bytes(garbage_bytes).text);
    putchar('\n');
}

static bool analyse(const char *path, struct names *names, struct analysis *analysis)
{
    lxr_error error;
    char *shown = printable_copy(path);
    bool is_read = snapshot_read(path, names, &analysis->snapshot, &error);
    if (is_read) {
        analysis->tree = dominators_find(&analysis->snapshot);
        analysis->classes = classes_sum(&analysis->snapshot, names, &analysis->tree);
        print_totals(shown, analysis);
    } else {
        fprintf(stderr, "lxr heap: %s %s\n", shown, error.message);
    }
    free(shown);
    return is_read;
}

/* Frees all but the classes. */
static void drop_graph(struct analysis *analysis)
{
    snapshot_free(&analysis->snapshot);
    free(analysis->tree.vertices);
}

/* `earlier_path` may be NULL. Only one graph is in memory at a time. */
static int report(const char *earlier_path, const char *path, size_t rows)
{
    struct names names = {0};
    struct analysis earlier = {0};
    struct analysis analysis = {0};
    bool done = !earlier_path || analyse(earlier_path, &names, &earlier);
    drop_graph(&earlier);
    done = done && analyse(path, &names, &analysis);
    if (done) {
        classes_subtract(analysis.classes, earlier.classes);
        if (!print_classes(analysis.classes, earlier_path != NULL, rows) && earlier_path)
            puts("\nNo type or root has changed.");
        print_holders(&analysis.snapshot, &analysis.tree,
                      (rows + ROWS_PER_HOLDER - 1) / ROWS_PER_HOLDER);
    }
    drop_graph(&analysis);
    free(earlier.classes.items);
    free(analysis.classes.items);
    names_free(&names);
    return done ? 0 : 1;
}

int command_heap(int argc, char **argv)
{
    static const struct option options[] = {
        {"top", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'}, {0}};
    long rows = DEFAULT_ROWS;
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option != 't') {
            fputs(usage, option == 'h' ? stdout : stderr);
            return option == 'h' ? 0 : 2;
        }
        char *end;
        rows = strtol(optarg, &end, 10);
        if (*end || rows < 1 || rows > MAX_ROWS) {
            fprintf(stderr, "lxr heap: --top takes a number from 1 to %d\n", MAX_ROWS);
            return 2;
        }
    }
    int count = argc - optind;
    if (count != 1 && count != 2) {
        fprintf(stderr, "lxr heap: give one FILE, or two\n%s", usage);
        return 2;
    }
    return report(count == 2 ? argv[optind] : NULL, argv[argc - 1], (size_t)rows);
}
