/* `lxr compare`: measures one program under several configurations. */
#include "commands.h"

#include "base/fail.h"
#include "compare/results.h"
#include "config/config.h"
#include "config/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DEFAULT_RUNS = 5 };

static const char usage[] =
    "usage: lxr compare A.ini B.ini ... [--runs N] [--json] -- PROGRAM [ARG...]\n"
    "\n"
    "Runs a program that embeds lxr under each configuration in turn, several times, and prints\n"
    "its time, CPU time, pauses and peak memory with their spread. Every run gets the same\n"
    "standard input. The program's output is dropped, but for the errors of a run that fails.\n"
    "\n"
    "  --runs N   runs under each configuration (default 5)\n"
    "  --json     print every run's figures as JSON\n";

struct request {
    struct results results;
    char **program;
    bool json;
    bool help;
};

static bool parse_runs(const char *text, size_t *runs, lxr_error *error)
{
    char *end;
    long value = strtol(text, &end, 10);
    if (*end || value < 1 || value > MAX_RUNS)
        return fail(error, "--runs takes a number from 1 to %d, not \"%s\"", MAX_RUNS, text);
    *runs = (size_t)value;
    return true;
}

/* Consumes the option or file at `**arguments`, and the option's value. */
static bool parse_argument(char ***arguments, struct request *request, lxr_error *error)
{
    struct results *results = &request->results;
    char *word = *(*arguments)++;
    if (strcmp(word, "--runs") == 0)
        return parse_runs(**arguments ? *(*arguments)++ : "", &results->runs, error);
    if (strncmp(word, "--runs=", strlen("--runs=")) == 0)
        return parse_runs(word + strlen("--runs="), &results->runs, error);
    if (strcmp(word, "--json") == 0)
        request->json = true;
    else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
        request->help = true;
    else if (word[0] == '-')
        return fail(error, "unknown option \"%s\"; the program and its options follow --", word);
    else
        results->candidates[results->candidate_count++].name = word;
    return true;
}

static bool parse(char **arguments, struct request *request, lxr_error *error)
{
    while (*arguments && strcmp(*arguments, "--") != 0 && !request->help)
        if (!parse_argument(&arguments, request, error))
            return false;
    if (request->help)
        return true;
    if (!arguments[0] || !arguments[1])
        return fail(error, "no program; give it after --");
    if (request->results.candidate_count == 0)
        return fail(error, "no configuration; give the files before --");
    request->program = arguments + 1;
    return true;
}

static bool select_config(const char *path, lxr_error *error)
{
    return setenv("LXR_CONFIG", path, 1) == 0 || fail(error, "out of memory");
}

/* A mistake in the last file should not wait for the runs of all the others. */
static bool prepare(struct candidate *candidate, size_t runs, lxr_error *error)
{
    if (!select_config(candidate->name, error))
        return false;
    struct config *config = config_load(&(struct config_sources){.use_environment = true}, error);
    if (!config)
        return false;
    config_free(config);
    candidate->path = realpath(candidate->name, NULL);
    if (!candidate->path)
        return fail(error, "%s: %s; every run must be able to open the file", candidate->name,
                    strerror(errno));
    make_printable(candidate->name);
    candidate->samples = calloc(runs, sizeof *candidate->samples);
    return candidate->samples || fail(error, "out of memory");
}

static void run_once(struct program *program, struct candidate *candidate, size_t run, size_t runs)
{
    bool progress = isatty(STDERR_FILENO);
    if (progress)
        (void)fprintf(stderr, "run %zu of %zu: %s", run + 1, runs, candidate->name);
    candidate->failed = !select_config(candidate->path, &candidate->error) ||
                        !program_measure(program, &candidate->samples[run], &candidate->error);
    if (progress)
        (void)fputs("\r\033[K", stderr);
    if (candidate->failed) {
        make_printable(candidate->error.message);
        program_show_errors(program);
        (void)fprintf(stderr, "lxr compare: under %s, %s\n", candidate->name,
                      candidate->error.message);
    }
}

/* Each round starts one configuration later, so that none always runs first, on cold caches.
 * Returns whether every run succeeded. */
static bool run_rounds(struct program *program, const struct results *results)
{
    size_t count = results->candidate_count;
    bool succeeded = true;
    for (size_t run = 0; run < results->runs; run++) {
        for (size_t i = 0; i < count; i++) {
            struct candidate *candidate = &results->candidates[(run + i) % count];
            if (!candidate->failed)
                run_once(program, candidate, run, results->runs);
            succeeded &= !candidate->failed;
        }
    }
    return succeeded;
}

static int complain(const lxr_error *error, int status)
{
    (void)fprintf(stderr, "lxr compare: %s\n", error->message);
    if (status == 2)
        (void)fprintf(stderr, "%.*s\n", (int)strcspn(usage, "\n"), usage);
    return status;
}

static int compare(char **arguments, struct request *request)
{
    lxr_error error;
    if (!parse(arguments, request, &error))
        return complain(&error, 2);
    if (request->help) {
        (void)fputs(usage, stdout);
        return 0;
    }

    struct results *results = &request->results;
    for (size_t i = 0; i < results->candidate_count; i++)
        if (!prepare(&results->candidates[i], results->runs, &error))
            return complain(&error, 1);
    struct program program;
    if (!program_open(&program, request->program, &error))
        return complain(&error, 1);

    bool succeeded = run_rounds(&program, results);
    if (request->json)
        results_print_json(results);
    else
        results_print_table(results);
    return succeeded ? 0 : 1;
}

int command_compare(int argc, char **argv)
{
    struct candidate *candidates = calloc((size_t)argc, sizeof *candidates);
    if (!candidates)
        fatal("out of memory");
    struct request request = {.results = {.candidates = candidates, .runs = DEFAULT_RUNS}};
    int status = compare(argv + 1, &request);
    for (int i = 0; i < argc; i++) {
        free(candidates[i].path);
        free(candidates[i].samples);
    }
    free(candidates);
    return status;
}
