/* `lxr tune`: searches for the configuration under which a program runs fastest within budgets. */
#include "commands.h"

#include "amount.h"
#include "base/fail.h"
#include "base/sync.h"
#include "figure.h"
#include "file.h"
#include "report/names.h"
#include "tune/tune.h"

#include <getopt.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { DEFAULT_MINUTES = 2, MAX_MINUTES = 10000 };

static const char usage[] =
    "usage: lxr tune [OPTION...] -o FILE -- PROGRAM [ARG...]\n\n"
    "Runs a program that embeds lxr many times, under several collectors and options, to find the\n"
    "fastest within the budgets. Confirms the winner against the default in fresh runs, and "
    "writes\n"
    "it to FILE. The program should run for a second or so, and do the same work each time.\n\n"
    "  -o, --output FILE  the configuration to write\n"
    "  --pause TIME       99% of pauses must keep to this, and the longest to three times as much\n"
    "  --memory SIZE      the most that the process may have resident\n"
    "  --minutes N        how long to take; the default is 2\n";

static void write_heading(FILE *out, const struct tuner *tuner)
{
    fputs("; Written by `lxr tune` for:", out);
    for (char **word = tuner->program.argv; *word; word++) {
        char *shown = printable_copy(*word);
        fprintf(out, " %s", shown);
        free(shown);
    }
    fprintf(out, "\n; Budgets: pauses %s, memory %s. It tried %zu configurations.\n",
            tuner->budgets.pause_ns ? as_time(tuner->budgets.pause_ns).text : "unlimited",
            tuner->budgets.memory_bytes ? as_bytes(tuner->budgets.memory_bytes).text : "unlimited",
            tuner->trials.count);
}

static void write_figures(FILE *out, const char *prefix, const char *name,
                          const struct trial *trial)
{
    fprintf(out, "%s%s, median of %zu runs: ", prefix, name, trial->samples.count);
    trial_describe(out, trial);
    fputc('\n', out);
}

/* `winner` is NULL if the default is to stay. */
static bool write_result(const struct tuner *tuner, const char *path, const struct trial *winner,
                         const struct trial *standard, lxr_error *error)
{
    FILE *out = fopen(path, "we");
    if (!out)
        return file_finish(out, path, error);
    write_heading(out, tuner);
    if (winner)
        write_figures(out, "; ", "This", winner);
    write_figures(out, "; ", "The default", standard);
    fputc('\n', out);
    if (winner)
        choice_write(out, &winner->choice);
    else
        fputs("; Nothing beat the default beyond the noise, so this file sets no key.\n; If the "
              "program has a configuration of its own, keep using that.\n",
              out);
    return file_finish(out, path, error);
}

static bool conclude(const struct tuner *tuner, const char *path, const struct trial *best,
                     const struct trial *standard, lxr_error *error)
{
    bool is_standard_fit = trial_excess(standard, tuner->budgets) <= 1;
    bool is_best_fit = trial_excess(best, tuner->budgets) <= 1;
    bool wins = best != standard && is_best_fit && (!is_standard_fit || is_faster(best, standard));
    write_figures(stdout, "", "The default", standard);
    if (best != standard) {
        fputs("The best that was found is ", stdout);
        choice_describe(stdout, &best->choice);
        write_figures(stdout, "\n", "That", best);
    }
    if (tuner->trials.count == 1)
        puts("There was no time to try anything else; give more --minutes, or a shorter run.");
    if (!wins && !is_standard_fit)
        return fail(error, "nothing that was tried meets the budgets, so no file was written; "
                           "raise --pause or --memory");
    if (!write_result(tuner, path, wins ? best : NULL, standard, error))
        return false;
    if (wins)
        printf("It takes %.2fx the default's time%s. Use it with LXR_CONFIG=%s\n",
               trial_median(best, METRIC_TIME) / trial_median(standard, METRIC_TIME),
               is_standard_fit ? "" : ", and meets the budgets that the default misses", path);
    else
        printf("Nothing beats the default beyond the noise; %s sets no key.\n", path);
    return true;
}

static bool tune(struct tuner *tuner, char **program, const char *path, lxr_error *error)
{
    tuner->own_config = getenv("LXR_CONFIG");
    tuner->start_ns = clock_ns();
    if (!file_check(path, error) || !program_open(&tuner->program, program, error))
        return false;
    if ((tuner->config_fd = memfd_create("config", MFD_CLOEXEC)) < 0)
        return fail(error, "cannot create a temporary file");
    struct trial *first = allocate(1, sizeof *first);
    LIST_ADD(tuner->trials, first);
    trial_run(tuner, first);
    if (first->failed) {
        program_show_errors(&tuner->program);
        return fail(error, "under the default configuration, %.400s", first->error.message);
    }
    trial_show(tuner, "tried", first);

    const struct trial *found = search(tuner);
    if (found == first)
        return conclude(tuner, path, first, first, error);
    /* The search's own figures flatter its winner. */
    struct trial best = {.choice = found->choice};
    struct trial standard = {0};
    confirm(tuner, &best, &standard);
    bool done = conclude(tuner, path, &best, &standard, error);
    free(best.samples.items);
    free(standard.samples.items);
    return done;
}

static bool apply(struct tuner *tuner, int option, lxr_error *error)
{
    if (option == 'p')
        return amount_read("--pause", LXR_OPTION_TIME, optarg, &tuner->budgets.pause_ns, error);
    if (option == 'm')
        return amount_read("--memory", LXR_OPTION_BYTES, optarg, &tuner->budgets.memory_bytes,
                           error);
    if (option != 't')
        return fail(error, "these are the options");
    char *end;
    double minutes = strtod(optarg, &end);
    if (*end || !(minutes > 0 && minutes <= MAX_MINUTES))
        return fail(error, "--minutes takes a number above 0 and up to %d", MAX_MINUTES);
    tuner->length_ns = (uint64_t)(minutes * 60e9);
    return true;
}

int command_tune(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"pause", required_argument, NULL, 'p'},
        {"memory", required_argument, NULL, 'm'}, {"minutes", required_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},         {0}};
    struct tuner tuner = {.length_ns = MILLISECOND_NS * 60000 * DEFAULT_MINUTES};
    const char *path = NULL;
    lxr_error error;
    for (int option; (option = getopt_long(argc, argv, "+o:h", options, NULL)) != -1;) {
        if (option == 'h')
            return show_usage(usage);
        if (option == 'o')
            path = optarg;
        else if (!apply(&tuner, option, &error))
            return refuse_usage("tune", error.message, usage);
    }
    if (!path || optind == argc)
        return refuse_usage("tune", path ? "missing PROGRAM" : "missing -o FILE", usage);
    bool done = tune(&tuner, argv + optind, path, &error);
    if (!done)
        fprintf(stderr, "lxr tune: %s\n", error.message);
    for (size_t i = 0; i < tuner.trials.count; i++) {
        free(tuner.trials.items[i]->samples.items);
        free(tuner.trials.items[i]);
    }
    free((void *)tuner.trials.items);
    return done ? 0 : 1;
}
