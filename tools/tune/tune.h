/* The parts of `lxr tune`. */
#ifndef LXR_TOOLS_TUNE_H
#define LXR_TOOLS_TUNE_H

#include "compare/measure.h"
#include "report/memory.h"

#include <stdio.h>

/* What the user allows. 0 is no limit. */
struct budgets {
    uint64_t pause_ns;
    uint64_t memory_bytes;
};

/* A rare pause may be this many times the budget: the machine alone causes such. */
#define LONGEST_PAUSE_FACTOR 3

/* The keys that the search varies. */
enum axis {
    AXIS_TARGET,
    AXIS_SIZE,
    AXIS_GROWTH,
    AXIS_NURSERY,
    AXIS_BITS,
    AXIS_WORKERS,
    AXIS_BLOCK,
    AXIS_HUGE_PAGES,
    AXIS_COUNT
};

struct choice {
    const char *collector;       /* a shipped configuration; NULL for what the program has now */
    char values[AXIS_COUNT][24]; /* "" leaves the collector's own */
};

/* A choice, and its runs so far. */
struct trial {
    struct choice choice;
    LIST(struct sample) samples;
    bool failed;
    lxr_error error;
};

struct tuner {
    struct budgets budgets;
    struct program program;
    const char *own_config; /* LXR_CONFIG, or NULL */
    int config_fd;          /* holds the choice that is being run */
    uint64_t start_ns;
    uint64_t length_ns;
    LIST(struct trial *) trials; /* the first is the default */
};

/* ---- trial.c ---- */

/* As an INI file; and in one line. */
void choice_write(FILE *out, const struct choice *choice);
void choice_describe(FILE *out, const struct choice *choice);

/* Whether the library accepts it: not every collector has every key. */
bool choice_loads(const struct tuner *tuner, const struct choice *choice);

/* Adds a run, or marks the trial as failed. */
void trial_run(struct tuner *tuner, struct trial *trial);

double trial_median(const struct trial *trial, enum metric metric);

/* By what factor it exceeds the tighter budget; at most 1 if it meets both. */
double trial_excess(const struct trial *trial, struct budgets budgets);

/* Its time, pauses and memory, in one line without an end. */
void trial_describe(FILE *out, const struct trial *trial);

/* Prints a line of progress. */
void trial_show(const struct tuner *tuner, const char *stage, const struct trial *trial);

/* ---- search.c ---- */

/* Returns the best trial, which may be the default. That one has had its first run. */
struct trial *search(struct tuner *tuner);

/* Runs two fresh trials by turns, until time is up. */
void confirm(struct tuner *tuner, struct trial *first, struct trial *second);

/* Whether `trial` is faster by more than chance would explain. */
bool is_faster(const struct trial *trial, const struct trial *other);

#endif
