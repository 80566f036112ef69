/* promises-run: draws one program from a seed, runs it, and prints each check that fails. */
#include "allowances.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int usage(void)
{
    fputs("usage: promises-run --seed N [--only NAME,...] [--print] [--pauses] [--no-ending]\n"
          "                    [--seek CHECK]\n"
          "  --only       run these ingredients, with the parameters that the seed draws for them\n"
          "  --print      print the ingredients, and do not run them\n"
          "  --pauses     check the length of pauses too\n"
          "  --no-ending  skip the checks that wait, after the data has been dropped\n"
          "  --seek       end as soon as it is known whether this check fails\n",
          stderr);
    return EXIT_USAGE;
}

/* Lets the parts set the options, and works out how much can be live at once. */
static void plan_program(void)
{
    size_t largest_unit = 0;
    for (const struct part *part = program.parts; part < program.parts + program.part_count; part++)
        if (part->ingredient->configure)
            part->ingredient->configure(part);
    size_t running = program.busy_threads + 1;
    for (const struct part *part = program.parts; part < program.parts + program.part_count;
         part++) {
        size_t replacements = part->slots < running ? part->slots : running;
        size_t slot_bytes = part->size + sizeof(ref) + part->ingredient->extra_bytes;
        program.planned_bytes += (part->slots + replacements) * slot_bytes + running * 64;
        if (replacements * slot_bytes > largest_unit)
            largest_unit = replacements * slot_bytes;
    }
    if (program.options.conservative_stacks)
        program.stale_bytes = STALE_UNITS * largest_unit;
    /* The buffers of a tracing session would count as resident. */
    program.options.set = "collector.tracepoints=no";
    if (!program.cap_key)
        return;
    static char setting[96];
    /* Each running thread may have a short-lived one. */
    size_t bytes = allowed_bytes(program.planned_bytes, 2 * running + program.other_threads);
    program.cap_bytes = (bytes / MIB + 1) * MIB;
    snprintf(setting, sizeof setting, "%s;%s=%zuM", program.options.set, program.cap_key,
             program.cap_bytes / MIB);
    program.options.set = setting;
}

/* Clears the stale references that the program's work has left on the stack. */
static __attribute__((noinline)) void wipe_stack(void)
{
    char frames[STACK_BYTES];
    explicit_bzero(frames, sizeof frames);
}

static __attribute__((noinline)) void do_work(struct thread *thread)
{
    start_uses(thread, 0);
    start_busy_threads();
    for (unsigned round = 0; round < ROUNDS; round++)
        run_round(thread, round);
    if (!program.is_child)
        join_busy_threads(thread);
    await_continue(thread);
    stop_uses(thread);
    run_finalizers(thread);
}

static void print_figures(void)
{
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    dprintf(STDOUT_FILENO,
            "%.0f MiB of work in %" PRIu64 " ms of processor time; at the peak %.1f MiB live and "
            "%.1f resident of %.1f allowed, at the end %.1f live; %" PRIu64 " pauses, %" PRIu64
            " traces\n",
            in_mib(ledger.work), processor_ns() / MS_NS, in_mib((size_t)ledger.live.peak),
            in_mib(status_bytes("VmHWM:")), in_mib(peak_bound()), in_mib((size_t)ledger.live.now),
            stats.epoch, stats.traces);
}

static int run_program(void)
{
    /* The process as it starts, and the stacks of the monitor and the watchdog. */
    gauge_add(&ledger.own, status_bytes("VmRSS:") + 2 * STACK_BYTES);
    lxr_error error;
    program.heap = lxr_heap_create(&program.options, &error);
    if (!program.heap)
        die("progress/refused", "%s", error.message);
    define_types();
    static struct thread thread = {.is_main = true};
    attach(&thread);
    start_monitor();
    do_work(&thread);
    wipe_stack();
    stop_monitor(&thread);
    check_memory();
    check_cost();
    if (program.checks_pauses)
        check_pauses();
    print_figures();
    if (!program.skips_ending)
        check_ending(&thread);
    return has_failed ? EXIT_BROKEN : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {{"seed", required_argument, NULL, 's'},
                                            {"only", required_argument, NULL, 'o'},
                                            {"print", no_argument, NULL, 'p'},
                                            {"pauses", no_argument, NULL, 'l'},
                                            {"no-ending", no_argument, NULL, 'n'},
                                            {"seek", required_argument, NULL, 'k'},
                                            {0}};
    const char *only = NULL;
    char *seed_end = NULL;
    bool only_prints = false;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == '?')
            return usage();
        if (option == 's')
            program.seed = strtoull(optarg, &seed_end, 10);
        if (option == 'k')
            program.sought_check = optarg;
        only = option == 'o' ? optarg : only;
        only_prints |= option == 'p';
        program.checks_pauses |= option == 'l';
        program.skips_ending |= option == 'n';
    }
    if (!seed_end || *seed_end || optind < argc)
        return usage();
    if (!draw_program(only)) {
        fprintf(stderr, "promises-run: \"%s\" has an unknown or repeated ingredient\n", only);
        return EXIT_USAGE;
    }
    if (only_prints) {
        print_program();
        return EXIT_SUCCESS;
    }
    plan_program();
    if (program.planned_bytes + program.stale_bytes > MOST_PLANNED_BYTES)
        return EXIT_TOO_LARGE;
    _exit(run_program()); /* quiet threads are still attached */
}
