/* Prints a comparison: a table for people, every sample as JSON, or the medians as CSV. */
#include "compare/results.h"

#include "figure.h"
#include "report/json.h"
#include "report/memory.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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
        struct spread spread = spread_for(results, i, (enum metric)metric);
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

/* By median time, from 1; 0 for one that failed. */
static size_t rank_of(const struct results *results, size_t index)
{
    if (results->candidates[index].failed)
        return 0;
    size_t rank = 1;
    double own_ns = spread_for(results, index, METRIC_TIME).median;
    for (size_t i = 0; i < results->candidate_count; i++) {
        double other_ns = spread_for(results, i, METRIC_TIME).median;
        rank += !results->candidates[i].failed &&
                (other_ns < own_ns || (other_ns == own_ns && i < index));
    }
    return rank;
}

static void print_ranking(const struct results *results, int name_columns)
{
    static const enum metric shown[] = {METRIC_TIME, METRIC_PAUSE_P95, METRIC_PAUSE_MAX,
                                        METRIC_PEAK_MEMORY};
    size_t *by_rank = allocate(results->candidate_count + 1, sizeof *by_rank);
    size_t count = 0;
    for (size_t i = 0; i < results->candidate_count; i++) {
        by_rank[rank_of(results, i)] = i;
        count += !results->candidates[i].failed;
    }
    printf("\n%-*s %10s %10s %10s %10s %9s\n", name_columns + 5, "fastest first", "time",
           "p95 pause", "longest", "resident", "vs best");
    for (size_t rank = 1; rank <= count; rank++) {
        const char *name = results->candidates[by_rank[rank]].name;
        printf("%3zu. %s%*s", rank, name, name_columns - columns_of(name), "");
        for (size_t i = 0; i < sizeof shown / sizeof *shown; i++)
            print_value(spread_for(results, by_rank[rank], shown[i]).median,
                        metrics[shown[i]].unit);
        if (rank > 1)
            print_ratio(spread_for(results, by_rank[rank], METRIC_TIME),
                        spread_for(results, by_rank[1], METRIC_TIME), results->runs);
        putchar('\n');
    }
    free(by_rank);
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
    if (results->candidate_count > 1)
        print_ranking(results, name_columns);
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

/* A spreadsheet would take some first characters for the start of a formula. */
static void put_cell(FILE *out, const char *text)
{
    fputs(*text && strchr("=+-@", *text) ? "\"'" : "\"", out);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', out);
        fputc(*text, out);
    }
    fputc('"', out);
}

void results_write_csv(FILE *out, const struct results *results)
{
    fputs("config,rank", out);
    for (size_t metric = 0; metric < METRIC_COUNT; metric++)
        fprintf(out, ",%s", metrics[metric].key);
    fputs(",error\n", out);
    for (size_t i = 0; i < results->candidate_count; i++) {
        const struct candidate *candidate = &results->candidates[i];
        put_cell(out, candidate->name);
        fprintf(out, ",%.0zu", rank_of(results, i));
        for (enum metric metric = 0; metric < METRIC_COUNT; metric++) {
            fputc(',', out);
            if (!candidate->failed)
                fprintf(out, "%.0f", spread_for(results, i, metric).median);
        }
        fputc(',', out);
        put_cell(out, candidate->failed ? candidate->error.message : "");
        fputc('\n', out);
    }
}
