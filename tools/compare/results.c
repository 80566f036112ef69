/* Prints a comparison: a table for people, or every sample as JSON. */
#include "compare/results.h"

#include "figure.h"
#include "report/json.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct spread {
    double median, least, most;
};

static int by_value(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static struct spread spread_of(const struct candidate *candidate, size_t runs, size_t metric)
{
    uint64_t values[MAX_RUNS] = {0};
    for (size_t run = 0; run < runs; run++)
        values[run] = candidate->samples[run].values[metric];
    qsort(values, runs, sizeof *values, by_value);
    uint64_t middle_two = values[(runs - 1) / 2] + values[runs / 2];
    return (struct spread){(double)middle_two / 2, (double)values[0], (double)values[runs - 1]};
}

static void print_value(double value, enum unit unit)
{
    if (unit == UNIT_COUNT)
        printf(" %10.0f", value);
    else
        printf(" %10s", (unit == UNIT_NS ? as_time : as_bytes)((uint64_t)value).text);
}

/* Counts characters, so that names in other alphabets line up. */
static int columns_of(const char *text)
{
    int columns = 0;
    for (; *text; text++)
        columns += ((unsigned char)*text & 0xC0) != 0x80;
    return columns;
}

/* A difference that the runs' own variation covers is marked, as it may be chance. */
static void print_ratio(struct spread spread, struct spread base, size_t runs)
{
    if (base.median == 0)
        return;
    printf(" %8.2fx", spread.median / base.median);
    if (runs > 1 && spread.least <= base.most && base.least <= spread.most)
        printf("  (ranges overlap)");
}

static void print_metric(const struct results *results, size_t metric, int name_columns)
{
    struct spread base = {0};
    printf("%s\n", metrics[metric].title);
    for (size_t i = 0; i < results->candidate_count; i++) {
        const struct candidate *candidate = &results->candidates[i];
        printf("  %s%*s", candidate->name, name_columns - columns_of(candidate->name), "");
        if (candidate->failed) {
            printf(" %10s\n", "failed");
            continue;
        }
        struct spread spread = spread_of(candidate, results->runs, metric);
        print_value(spread.median, metrics[metric].unit);
        print_value(spread.least, metrics[metric].unit);
        print_value(spread.most, metrics[metric].unit);
        if (i == 0)
            base = spread;
        else
            print_ratio(spread, base, results->runs);
        putchar('\n');
    }
}

void results_print_table(const struct results *results)
{
    int name_columns = (int)strlen("1000 runs each");
    bool any_succeeded = false;
    for (size_t i = 0; i < results->candidate_count; i++) {
        int columns = columns_of(results->candidates[i].name);
        name_columns = columns > name_columns ? columns : name_columns;
        any_succeeded |= !results->candidates[i].failed;
    }
    if (!any_succeeded)
        return;
    int used = printf("%zu run%s each", results->runs, results->runs == 1 ? "" : "s");
    printf("%*s %10s %10s %10s %9s\n", name_columns + 2 - used, "", "median", "least", "most",
           "vs first");
    for (size_t metric = 0; metric < METRIC_COUNT; metric++)
        print_metric(results, metric, name_columns);
}

static void print_samples(const struct candidate *candidate, size_t runs)
{
    for (size_t metric = 0; metric < METRIC_COUNT; metric++) {
        printf(", \"%s\": [", metrics[metric].key);
        for (size_t run = 0; run < runs; run++)
            printf("%s%" PRIu64, run ? ", " : "", candidate->samples[run].values[metric]);
        putchar(']');
    }
}

void results_print_json(const struct results *results)
{
    printf("{\"configs\": [");
    for (size_t i = 0; i < results->candidate_count; i++) {
        const struct candidate *candidate = &results->candidates[i];
        printf("%s\n  {\"config\": ", i ? "," : "");
        json_string(stdout, candidate->name);
        if (candidate->failed) {
            printf(", \"error\": ");
            json_string(stdout, candidate->error.message);
        } else {
            print_samples(candidate, results->runs);
        }
        putchar('}');
    }
    printf("\n]}\n");
}
