/* Tries each collector, and then changes one key at a time in the best so far. A trial gets more
 * runs only while it looks better than that one, so most of the time goes to close calls. */
#include "tune/tune.h"

#include "base/sync.h"

#include <math.h>
#include <string.h>

#define SEARCH_SHARE 0.7 /* of the time; the rest confirms */
#define LEAST_GAIN 0.02
#define SIGNIFICANT_DEVIATIONS                                                                     \
    1.9 /* of the rank sum; the least that three pairs of runs can show */

enum { RUNS_TO_WIN = 3, MIN_PAIRS = 3, MAX_PAIRS = 15, TIME_LIMIT_FACTOR = 4, MAX_VALUES = 4 };

static const char *const collectors[] = {"lxr",        "sticky-immix",  "immix", "concurrent-immix",
                                         "non-moving", "object-barrier"};

/* Those of the pause goal and of the heap's size come from the budgets. */
static const char *const fixed_values[AXIS_COUNT][MAX_VALUES] = {
    [AXIS_GROWTH] = {"4", "1.5", "8", "1.2"},
    [AXIS_NURSERY] = {"16M", "64M", "1M"},
    [AXIS_BITS] = {"4"},
    [AXIS_WORKERS] = {"1"},
    [AXIS_BLOCK] = {"64K"},
    [AXIS_HUGE_PAGES] = {"no"}};

/* Returns false if the axis has no such value. */
static bool set_value(struct choice *choice, enum axis axis, size_t number, struct budgets budgets)
{
    static const double target_shares[MAX_VALUES] = {0.9, 0.6, 0.3};
    static const double size_shares[MAX_VALUES] = {0.8, 0.6, 0.35};
    char *value = choice->values[axis];
    size_t bytes = sizeof choice->values[axis];
    double target_us =
        target_shares[number] * (budgets.pause_ns ? (double)budgets.pause_ns / 1e3 : 50e3);
    double size_mib = size_shares[number] * (double)budgets.memory_bytes / MIB;
    if (axis == AXIS_TARGET)
        return target_us >= 1 && snprintf(value, bytes, "%.0fus", target_us) > 0;
    if (axis == AXIS_SIZE)
        return size_mib >= 1 && snprintf(value, bytes, "%.0fM", size_mib) > 0;
    if (axis == AXIS_GROWTH && *choice->values[AXIS_SIZE])
        return false;
    return fixed_values[axis][number] &&
           snprintf(value, bytes, "%s", fixed_values[axis][number]) > 0;
}

static bool is_better(const struct tuner *tuner, const struct trial *trial,
                      const struct trial *other)
{
    double excess = trial_excess(trial, tuner->budgets);
    double other_excess = trial_excess(other, tuner->budgets);
    if (excess > 1 || other_excess > 1)
        return excess < other_excess;
    return trial_median(trial, METRIC_TIME) < (1 - LEAST_GAIN) * trial_median(other, METRIC_TIME);
}

/* Time is kept for the least confirmation, too. */
static bool has_time(const struct tuner *tuner)
{
    const struct trial *first = tuner->trials.items[0];
    double run_ns = first->failed ? 0 : trial_median(first, METRIC_TIME);
    double spent_ns = (double)(clock_ns() - tuner->start_ns) + run_ns;
    return spent_ns < SEARCH_SHARE * (double)tuner->length_ns &&
           spent_ns + 2 * MIN_PAIRS * run_ns < (double)tuner->length_ns;
}

static bool was_tried(const struct tuner *tuner, const struct choice *choice)
{
    bool same = false;
    for (size_t i = 0; !same && i < tuner->trials.count; i++) {
        const struct choice *other = &tuner->trials.items[i]->choice;
        same = other->collector == choice->collector;
        for (size_t axis = 0; same && axis < AXIS_COUNT; axis++)
            same = strcmp(other->values[axis], choice->values[axis]) == 0;
    }
    return same;
}

/* The holder runs again beside a challenger, as the machine's speed drifts. */
static struct trial *challenge(struct tuner *tuner, struct trial *best, struct choice choice)
{
    if (!has_time(tuner) || was_tried(tuner, &choice) || !choice_loads(tuner, &choice))
        return best;
    struct trial *trial = allocate(1, sizeof *trial);
    trial->choice = choice;
    LIST_ADD(tuner->trials, trial);
    trial_run(tuner, trial);
    while (is_better(tuner, trial, best) && trial->samples.count < RUNS_TO_WIN && has_time(tuner)) {
        if (trial->samples.count == 1 && !best->failed)
            trial_run(tuner, best);
        trial_run(tuner, trial);
    }
    bool wins = is_better(tuner, trial, best);
    trial_show(tuner, wins ? "best so far is" : "tried", trial);
    return wins ? trial : best;
}

/* Each gets what the budgets allow, as a collector that loses in a small heap may win in a large.
 */
static struct trial *try_collectors(struct tuner *tuner, struct trial *best)
{
    for (size_t i = 0; i < sizeof collectors / sizeof *collectors; i++) {
        struct choice choice = best->choice;
        choice.collector = collectors[i];
        if (!*choice.values[AXIS_SIZE] && !*choice.values[AXIS_GROWTH])
            set_value(&choice, AXIS_SIZE, 0, tuner->budgets);
        if (!*choice.values[AXIS_TARGET])
            set_value(&choice, AXIS_TARGET, 0, tuner->budgets);
        if (!choice_loads(tuner, &choice))
            *choice.values[AXIS_BITS] = '\0';
        if (!choice_loads(tuner, &choice))
            *choice.values[AXIS_TARGET] = *choice.values[AXIS_NURSERY] = '\0';
        best = challenge(tuner, best, choice);
    }
    return best;
}

static struct trial *try_keys(struct tuner *tuner, struct trial *best)
{
    for (enum axis axis = 0; axis < AXIS_COUNT; axis++) {
        for (size_t number = 0; number <= MAX_VALUES; number++) {
            struct choice choice = best->choice;
            bool takes_away = number == MAX_VALUES && *choice.values[axis];
            choice.collector = choice.collector ? choice.collector : collectors[0];
            *choice.values[axis] = '\0';
            if (takes_away ||
                (number < MAX_VALUES && set_value(&choice, axis, number, tuner->budgets)))
                best = challenge(tuner, best, choice);
        }
    }
    return best;
}

struct trial *search(struct tuner *tuner)
{
    struct trial *best = tuner->trials.items[0];
    tuner->program.limit_ns =
        TIME_LIMIT_FACTOR * (uint64_t)trial_median(best, METRIC_TIME) + 1000 * MILLISECOND_NS;
    for (const struct trial *before = NULL; before != best;) {
        before = best;
        best = try_keys(tuner, try_collectors(tuner, best));
    }
    tuner->program.limit_ns = 0;
    return best;
}

void confirm(struct tuner *tuner, struct trial *first, struct trial *second)
{
    for (size_t pair = 0; pair < MAX_PAIRS && !first->failed && !second->failed; pair++) {
        double pair_ns =
            pair ? trial_median(first, METRIC_TIME) + trial_median(second, METRIC_TIME) : 0;
        if (pair >= MIN_PAIRS &&
            (double)(clock_ns() - tuner->start_ns) + pair_ns > (double)tuner->length_ns)
            return;
        trial_run(tuner, pair % 2 ? first : second);
        trial_run(tuner, pair % 2 ? second : first);
        trial_show(tuner, "confirming", first);
    }
}

/* The rank test of Mann and Whitney, by its normal approximation. */
bool is_faster(const struct trial *trial, const struct trial *other)
{
    double wins = 0;
    for (size_t i = 0; i < trial->samples.count; i++)
        for (size_t k = 0; k < other->samples.count; k++)
            wins += trial->samples.items[i].values[METRIC_TIME] <
                    other->samples.items[k].values[METRIC_TIME];
    double n = (double)trial->samples.count;
    double m = (double)other->samples.count;
    return wins - n * m / 2 > SIGNIFICANT_DEVIATIONS * sqrt(n * m * (n + m + 1) / 12) &&
           trial_median(trial, METRIC_TIME) < (1 - LEAST_GAIN) * trial_median(other, METRIC_TIME);
}
