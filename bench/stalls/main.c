/* Measures how long a program is held up, and how long the machine holds up one that only spins.
 * It takes a shape's name and the options of `lxr run`, and prints JSON. */
#include "run/results.h"
#include "stalls/shapes.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define WINDOW_NS 10000000

static void print_gaps(const char *whose, struct gaps *gaps)
{
    printf(", \"%s_stall_ns\": %" PRIu64 ", \"%s_utilisation\": %g", whose, gaps_longest_ns(gaps),
           whose, 1 - (double)gaps_most_within(gaps, WINDOW_NS) / WINDOW_NS);
    gaps_free(gaps);
}

static void measure(const struct shape *shape, const struct options *options)
{
    lxr_error error;
    struct program program = {.options = options};
    program.heap =
        lxr_heap_create(&(lxr_options){.config = options->config,
                                       .set = options->set,
                                       .conservative_stacks = shape->conservative_stacks},
                        &error);
    if (!program.heap)
        give_up("%s", error.message);
    program.m = lxr_attach(program.heap);
    if (!program.m)
        out_of_system_memory();
    uint64_t start_ns = now_ns();
    uint64_t checksum = shape_run(shape, &program);
    uint64_t wall_ns = now_ns() - start_ns;
    lxr_heap_destroy(program.heap);

    struct gaps machine = {0};
    while (machine.last_ns < start_ns + 2 * wall_ns && !options->live)
        gaps_tick(&machine);
    printf("{\"checksum\": \"%016" PRIx64 "\", \"wall_ns\": %" PRIu64 ", \"live_bytes\": %" PRIu64,
           checksum, wall_ns, program.live_bytes);
    print_gaps("program", &program.gaps);
    print_gaps("machine", &machine);
    puts("}");
}

int main(int argc, char **argv)
{
    struct options options;
    bool parsed = options_parse(&options, argc, argv);
    const struct shape *shape = shapes;
    while (shape->name && !(parsed && options.workload && !strcmp(shape->name, options.workload)))
        shape++;
    if (shape->name) {
        measure(shape, &options);
    } else if (parsed) {
        fputs("stalls: name one of these shapes:", stderr);
        for (const struct shape *each = shapes; each->name; each++)
            fprintf(stderr, " %s", each->name);
        fputc('\n', stderr);
    }
    options_free(&options);
    return shape->name ? 0 : 2;
}
