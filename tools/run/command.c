/* `lxr run`: chooses the workload, checks that the options suit it, runs it and prints the results.
 * A process can do so only once. */
#include "commands.h"

#include "run/workload.h"

#include <stdio.h>
#include <string.h>

static const struct workload *const workloads[] = {
    &search_workload,  &store_workload,
    &trees_workload,   &gcbench_workload,
    &list_workload,    &graph_workload,
    &buffers_workload, &cache_workload,
    &parents_workload, &trie_workload,
    &queue_workload,   &sessions_workload,
    &tides_workload,   NULL,
};

static void list_workloads(FILE *out)
{
    for (const struct workload *const *each = workloads; *each; each++)
        fprintf(out, "  %-8s %s\n", (*each)->name, (*each)->summary);
}

static void print_help(void)
{
    puts("usage: lxr run WORKLOAD [INPUT...] [OPTION...]\n\n"
         "Runs a workload in a collected heap. Prints a checksum, which is the same under every\n"
         "collector and for any number of threads, and what the collector did.\n\n"
         "workloads:");
    list_workloads(stdout);
    printf("\noptions:\n%s", options_help);
}

static const struct workload *find_workload(const char *name)
{
    for (const struct workload *const *each = workloads; name && *each; each++)
        if (strcmp((*each)->name, name) == 0)
            return *each;
    if (name)
        fprintf(stderr, "lxr run: unknown workload \"%s\"; choose one of:\n", name);
    else
        fputs("lxr run: name a workload, one of:\n", stderr);
    list_workloads(stderr);
    return NULL;
}

static const char *mismatch(const struct workload *workload, const struct options *options)
{
    if (options->input_count && !workload->takes_inputs)
        return "takes no input; set its size with --scale and --work";
    if (options->input_count && options->scale != 1)
        return "is as large as its input; leave out --scale";
    if (options->rate > 0 && !workload->serves_requests)
        return "serves no requests; leave out --rate";
    if (FREES_BY_HAND && workload->needs_collector)
        return "cannot free by hand; run it on a collector";
    return NULL;
}

static int run_chosen(const struct options *options)
{
    if (options->help) {
        print_help();
        return 0;
    }
    const struct workload *workload = find_workload(options->workload);
    if (!workload)
        return 2;
    const char *problem = mismatch(workload, options);
    if (problem) {
        fprintf(stderr, "lxr run: %s %s\n", workload->name, problem);
        return 2;
    }
    struct results results;
    if (!workload_run(workload, options, &results))
        return 1;
    results_print(&results, options);
    return 0;
}

int command_run(int argc, char **argv)
{
    struct options options;
    int status = options_parse(&options, argc, argv) ? run_chosen(&options) : 2;
    options_free(&options);
    return status;
}
