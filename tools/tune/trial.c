/* Runs a choice from a file with the very text that the user would get. */
#include "tune/tune.h"

#include "base/fail.h"
#include "base/sync.h"
#include "config/config.h"
#include "figure.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Those of a section are together. */
static const struct {
    enum axis axis;
    const char *section;
    const char *key;
    const char *meaning;
} keys[AXIS_COUNT] = {
    {AXIS_WORKERS, "collector", "workers", "Threads that work in a pause."},
    {AXIS_SIZE, "heap", "size", "A fixed size: an allocation fails if the live data outgrows it."},
    {AXIS_GROWTH, "heap", "growth", "The heap takes about this multiple of the live data."},
    {AXIS_HUGE_PAGES, "heap", "huge_pages", "Whether to ask the kernel for huge pages."},
    {AXIS_TARGET, "pause-goal", "target", "The time that pauses should keep to."},
    {AXIS_NURSERY, "pause-goal", "nursery", "The allocation between pauses when little survives."},
    {AXIS_BITS, "rc", "bits", "The width of a reference count."},
    {AXIS_BLOCK, "immix", "block", "The unit in which memory is handed to threads."},
};

void choice_write(FILE *out, const struct choice *choice)
{
    const char *section = "collector";
    fprintf(out,
            "[collector]\n; The shipped configuration that this builds on.\nextends = shipped:%s\n",
            choice->collector);
    for (size_t i = 0; i < AXIS_COUNT; i++) {
        const char *value = choice->values[keys[i].axis];
        if (!*value)
            continue;
        if (strcmp(section, keys[i].section) != 0)
            fprintf(out, "\n[%s]\n", keys[i].section);
        section = keys[i].section;
        fprintf(out, "; %s\n%s = %s\n", keys[i].meaning, keys[i].key, value);
    }
}

void choice_describe(FILE *out, const struct choice *choice)
{
    fputs(choice->collector ? choice->collector : "the default", out);
    for (size_t i = 0; i < AXIS_COUNT; i++)
        if (*choice->values[keys[i].axis])
            fprintf(out, " %s.%s=%s", keys[i].section, keys[i].key, choice->values[keys[i].axis]);
}

/* Returns the path of a file that holds it, for the caller to free; or NULL. */
static char *publish(const struct tuner *tuner, const struct choice *choice)
{
    char *path = formatted("/proc/%d/fd/%d", (int)getpid(), tuner->config_fd);
    FILE *out = fopen(path, "we");
    if (out)
        choice_write(out, choice);
    if (out && fclose(out) == 0)
        return path;
    free(path);
    return NULL;
}

bool choice_loads(const struct tuner *tuner, const struct choice *choice)
{
    lxr_error error;
    char *path = publish(tuner, choice);
    struct config *config =
        path
            ? config_load(&(struct config_sources){.file = path, .set = tuner->program.set}, &error)
            : NULL;
    free(path);
    config_free(config);
    return config != NULL;
}

void trial_run(struct tuner *tuner, struct trial *trial)
{
    struct sample sample;
    char *path = trial->choice.collector ? publish(tuner, &trial->choice) : NULL;
    if (trial->choice.collector && !path)
        trial->failed = !fail(&trial->error, "cannot write a temporary file");
    else if (program_measure(&tuner->program, path ? path : tuner->own_config, "", &sample,
                             &trial->error))
        LIST_ADD(trial->samples, sample);
    else
        trial->failed = true;
    free(path);
}

double trial_median(const struct trial *trial, enum metric metric)
{
    return trial->failed ? HUGE_VAL
                         : spread_of(trial->samples.items, trial->samples.count, metric).median;
}

double trial_excess(const struct trial *trial, struct budgets budgets)
{
    if (trial->failed)
        return HUGE_VAL;
    double pause_ns = fmax(trial_median(trial, METRIC_PAUSE_P99),
                           trial_median(trial, METRIC_PAUSE_MAX) / LONGEST_PAUSE_FACTOR);
    double bytes = spread_of(trial->samples.items, trial->samples.count, METRIC_PEAK_MEMORY).most;
    return fmax(budgets.pause_ns ? pause_ns / (double)budgets.pause_ns : 0,
                budgets.memory_bytes ? bytes / (double)budgets.memory_bytes : 0);
}

void trial_describe(FILE *out, const struct trial *trial)
{
    if (trial->failed) {
        fprintf(out, "failed: %s", trial->error.message);
        return;
    }
    fprintf(out, "%s, p99 pause %s, longest %s, %s resident",
            as_time((uint64_t)trial_median(trial, METRIC_TIME)).text,
            as_time((uint64_t)trial_median(trial, METRIC_PAUSE_P99)).text,
            as_time((uint64_t)trial_median(trial, METRIC_PAUSE_MAX)).text,
            as_bytes((uint64_t)trial_median(trial, METRIC_PEAK_MEMORY)).text);
}

void trial_show(const struct tuner *tuner, const char *stage, const struct trial *trial)
{
    fprintf(stderr, "[%3.0f of %.0f s] %s ", (double)(clock_ns() - tuner->start_ns) / 1e9,
            (double)tuner->length_ns / 1e9, stage);
    choice_describe(stderr, &trial->choice);
    fputs(": ", stderr);
    trial_describe(stderr, trial);
    fputs(!trial->failed && trial_excess(trial, tuner->budgets) > 1 ? " (over budget)\n" : "\n",
          stderr);
}
