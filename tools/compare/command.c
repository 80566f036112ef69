/* `lxr compare`: measures one program under several configurations. */
#include "commands.h"

#include "base/fail.h"
#include "compare/results.h"
#include "config/config.h"
#include "config/print.h"
#include "config/text.h"
#include "file.h"
#include "report/names.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DEFAULT_RUNS = 5, MAX_CANDIDATES = 1000 };

static const char usage[] =
    "usage: lxr compare [CONFIG...] [OPTION...] -- PROGRAM [ARG...]\n"
    "\n"
    "Runs a program that embeds lxr under each configuration in turn, several times. Prints its\n"
    "time, CPU time, pauses and peak resident size with their spread, and ranks the "
    "configurations\n"
    "by time. A CONFIG is a file or a shipped name. Every run gets the same standard input. The\n"
    "program's output is dropped, but for the errors of a run that fails.\n"
    "\n"
    "  --sweep KEY=A,B,C  try each CONFIG with each value; separate lists with semicolons "
    "instead.\n"
    "                     Several sweeps give every combination\n"
    "  --runs N           runs under each configuration (default 5)\n"
    "  --json             print every run's figures as JSON\n"
    "  --csv FILE         also write the medians as CSV\n"
    "  --plot FILE        also draw time against memory, as SVG\n";

struct request {
    LIST(char *) configs;
    LIST(char *) sweeps;
    LIST(struct candidate) candidates;
    size_t runs;
    char **program;
    const char *csv_path;
    const char *plot_path;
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

/* If `word` is the option `flag`, returns its value, which may be the next argument. */
static char *value_of(const char *flag, char *word, char ***arguments)
{
    size_t length = strlen(flag);
    if (strncmp(word, flag, length) != 0 || (word[length] && word[length] != '='))
        return NULL;
    if (word[length])
        return word + length + 1;
    return **arguments ? *(*arguments)++ : word + length;
}

/* Consumes the option or configuration at `**arguments`, and the option's value. */
static bool parse_argument(char ***arguments, struct request *request, lxr_error *error)
{
    char *word = *(*arguments)++;
    char *value;
    if ((value = value_of("--runs", word, arguments)))
        return parse_runs(value, &request->runs, error);
    if ((value = value_of("--sweep", word, arguments))) {
        LIST_ADD(request->sweeps, value);
        return strchr(value, '=') ||
               fail(error, "--sweep takes a key and values, as in heap.growth=1.5,2,4");
    }
    if ((value = value_of("--csv", word, arguments)))
        request->csv_path = value;
    else if ((value = value_of("--plot", word, arguments)))
        request->plot_path = value;
    else if (strcmp(word, "--json") == 0)
        request->json = true;
    else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
        request->help = true;
    else if (word[0] == '-')
        return fail(error, "unknown option \"%s\"; the program and its options follow --", word);
    else
        LIST_ADD(request->configs, word);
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
    if (!request->configs.count && !request->sweeps.count)
        return fail(error, "no configuration; give some, or --sweep, before --");
    request->program = arguments + 1;
    return true;
}

/* A mistake in the last one should not wait for the runs of all the others. `file` may be NULL. */
static bool add_candidate(struct request *request, const char *file, const char *set,
                          lxr_error *error)
{
    if (request->candidates.count == MAX_CANDIDATES)
        return fail(error, "that makes more than %d configurations; sweep fewer values",
                    MAX_CANDIDATES);
    struct config *config = config_load(
        &(struct config_sources){
            .file = file, .use_environment = true, .last_set = set, .file_wins = file != NULL},
        error);
    if (!config)
        return false;
    char *name = formatted("%s%s%s", file ? file : "", file && *set ? " " : "", set);
    struct candidate candidate = {.name = printable_copy(name),
                                  .path = config->path ? granted(strdup(config->path)) : NULL,
                                  .set = granted(strdup(set)),
                                  .config_digest = config_digest(config),
                                  .samples = allocate(request->runs, sizeof(struct sample))};
    LIST_ADD(request->candidates, candidate);
    free(name);
    config_free(config);
    struct stat status;
    return !candidate.path || stat(candidate.path, &status) != 0 || !S_ISFIFO(status.st_mode) ||
           fail(error, "%s is a pipe; every run must be able to open the file", candidate.name);
}

/* The overrides of one combination of the sweeps, in which the last varies fastest; or NULL after
 * the last combination. */
static char *combination(const struct request *request, size_t number)
{
    char *set = granted(strdup(""));
    for (size_t i = request->sweeps.count; i-- > 0;) {
        const char *sweep = request->sweeps.items[i];
        const char *value = sweep + strcspn(sweep, "=") + 1;
        const char *separator = strchr(value, ';') ? ";" : ",";
        int key_length = (int)(value - sweep);
        size_t count = 1;
        for (const char *at = value; *at; at++)
            count += *at == *separator;
        for (size_t skipped = 0; skipped < number % count; skipped++)
            value += strcspn(value, separator) + 1;
        number /= count;
        char *rest = set;
        set = formatted("%.*s%.*s%s%s", key_length, sweep, (int)strcspn(value, separator), value,
                        *rest ? ";" : "", rest);
        free(rest);
    }
    if (!number)
        return set;
    free(set);
    return NULL;
}

static bool add_candidates(struct request *request, lxr_error *error)
{
    bool added = true;
    for (size_t i = 0; i == 0 || i < request->configs.count; i++) {
        char *set;
        for (size_t number = 0; added && (set = combination(request, number)); number++) {
            added = add_candidate(
                request, request->configs.count ? request->configs.items[i] : NULL, set, error);
            free(set);
        }
    }
    return added;
}

static void run_once(struct program *program, struct candidate *candidate, size_t run, size_t runs)
{
    bool progress = isatty(STDERR_FILENO);
    if (progress)
        (void)fprintf(stderr, "run %zu of %zu: %s", run + 1, runs, candidate->name);
    candidate->failed = !program_measure(program, candidate->path, candidate->set,
                                         &candidate->samples[run], &candidate->error);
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

static bool was_overruled(const struct candidate *first, const struct candidate *second)
{
    return !first->failed && !second->failed && first->config_digest != second->config_digest &&
           first->samples->config_digest &&
           first->samples->config_digest == second->samples->config_digest;
}

static void warn_of_overruled(const struct results *results)
{
    const struct candidate *all = results->candidates;
    for (const struct candidate *each = all; each < all + results->candidate_count; each++) {
        const struct candidate *earlier = all;
        while (earlier < each && !was_overruled(earlier, each))
            earlier++;
        if (earlier < each)
            (void)fprintf(stderr,
                          "lxr compare: warning: %s and %s came out the same, because the keys "
                          "that the program sets itself won; give the keys that differ to --sweep, "
                          "which wins over those\n",
                          earlier->name, each->name);
    }
}

static int complain(const lxr_error *error, int status)
{
    (void)fprintf(stderr, "lxr compare: %s\n", error->message);
    if (status == 2)
        (void)fprintf(stderr, "%.*s\n", (int)strcspn(usage, "\n"), usage);
    return status;
}

static bool write_files(const struct request *request, const struct results *results,
                        lxr_error *error)
{
    FILE *out = NULL;
    if (request->csv_path && (out = fopen(request->csv_path, "we")))
        results_write_csv(out, results);
    if (request->csv_path && !file_finish(out, request->csv_path, error))
        return false;
    if (request->plot_path && (out = fopen(request->plot_path, "we")))
        results_write_plot(out, results);
    return !request->plot_path || file_finish(out, request->plot_path, error);
}

static int compare(char **arguments, struct request *request)
{
    lxr_error error;
    if (!parse(arguments, request, &error))
        return complain(&error, 2);
    if (request->help)
        return show_usage(usage);

    struct program program;
    if (!add_candidates(request, &error) || !file_check(request->csv_path, &error) ||
        !file_check(request->plot_path, &error) ||
        !program_open(&program, request->program, &error))
        return complain(&error, 1);
    struct results results = {request->candidates.items, request->candidates.count, request->runs};
    bool succeeded = run_rounds(&program, &results);
    if (request->json)
        results_print_json(&results);
    else
        results_print_table(&results);
    (void)fflush(stdout);
    warn_of_overruled(&results);
    if (!write_files(request, &results, &error))
        return complain(&error, 1);
    return succeeded ? 0 : 1;
}

int command_compare(int argc, char **argv)
{
    (void)argc;
    struct request request = {.runs = DEFAULT_RUNS};
    int status = compare(argv + 1, &request);
    for (size_t i = 0; i < request.candidates.count; i++) {
        free(request.candidates.items[i].name);
        free(request.candidates.items[i].path);
        free(request.candidates.items[i].set);
        free(request.candidates.items[i].samples);
    }
    free(request.candidates.items);
    free((void *)request.configs.items);
    free((void *)request.sweeps.items);
    return status;
}
