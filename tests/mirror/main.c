/* Runs the mirror once from the command line, and prints what happened as one line of JSON. */
#include "mirror/mirror.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_USAGE = 2, EXIT_REFUSED = 3, MIN_LIVE_BYTES = 1 << 16, MAX_LIVE_BYTES = 1 << 30 };

static const char usage[] =
    "usage: mirror-run [--config FILE] [--set 'K=V;...'] [--seed N] [--threads 1..64] [--steps N]\n"
    "                  [--live BYTES] [--tags none|low|nan|offsets] [--conservative]\n"
    "                  [--plain] [--fixed] [--stalls]\n"
    "                  [--seconds N] [--upheavals] [--keeps-garbage] [--forget-roots]\n"
    "Aborts if the heap and its mirror differ. Exits with 3 if the configuration is refused.\n";

static const struct option flags[] = {
    {"config", required_argument, NULL, 'c'},  {"set", required_argument, NULL, 'o'},
    {"seed", required_argument, NULL, 's'},    {"threads", required_argument, NULL, 't'},
    {"steps", required_argument, NULL, 'n'},   {"live", required_argument, NULL, 'l'},
    {"tags", required_argument, NULL, 'g'},    {"conservative", no_argument, NULL, 'C'},
    {"stalls", no_argument, NULL, 'S'},        {"keeps-garbage", no_argument, NULL, 'K'},
    {"forget-roots", no_argument, NULL, 'F'},  {"upheavals", no_argument, NULL, 'U'},
    {"seconds", required_argument, NULL, 'T'}, {"plain", no_argument, NULL, 'P'},
    {"fixed", no_argument, NULL, 'X'},         {NULL, 0, NULL, 0},
};

static uint64_t number(const char *text, uint64_t min, uint64_t max)
{
    char *end;
    errno = 0;
    uint64_t value = strtoull(text, &end, 10);
    if (errno || end == text || *end || *text == '-' || value < min || value > max) {
        fprintf(stderr, "mirror: \"%s\" is not a number from %" PRIu64 " to %" PRIu64 "\n", text,
                min, max);
        exit(EXIT_USAGE);
    }
    return value;
}

static enum mirror_tags tag_style(const char *text)
{
    for (size_t style = 0; style < MIRROR_TAG_STYLES; style++)
        if (strcmp(text, mirror_tag_names[style]) == 0)
            return (enum mirror_tags)style;
    fprintf(stderr, "mirror: unknown tags \"%s\"; use none, low, nan or offsets\n", text);
    exit(EXIT_USAGE);
}

static bool apply_flag(struct mirror_plan *plan, int flag, const char *text)
{
    switch (flag) {
    case 'c':
        plan->config = text;
        break;
    case 'o':
        plan->set = text;
        break;
    case 's':
        plan->seed = number(text, 0, UINT64_MAX);
        break;
    case 't':
        plan->threads = (unsigned)number(text, 1, MIRROR_MAX_THREADS);
        break;
    case 'n':
        plan->steps = number(text, 1, UINT64_MAX);
        break;
    case 'l':
        plan->live_bytes = number(text, MIN_LIVE_BYTES, MAX_LIVE_BYTES);
        break;
    case 'g':
        plan->tags = tag_style(text);
        break;
    case 'C':
        plan->conservative = true;
        break;
    case 'P':
        plan->plain = true;
        break;
    case 'X':
        plan->fixed = true;
        break;
    case 'S':
        plan->stalls = true;
        break;
    case 'T':
        plan->seconds = number(text, 1, UINT32_MAX);
        break;
    case 'U':
        plan->upheavals = true;
        break;
    case 'K':
        plan->keeps_garbage = true;
        break;
    case 'F':
        plan->forget_roots = true;
        break;
    default:
        return false;
    }
    return true;
}

static void print_result(const struct mirror_result *result)
{
    const lxr_stats *stats = &result->stats;
#define FIGURE(from, name)                                                                         \
    {                                                                                              \
#name, (from)->name                                                                        \
    }
    const struct {
        const char *name;
        uint64_t value;
    } figures[] = {
        FIGURE(result, steps),
        FIGURE(result, rounds),
        FIGURE(result, exact_walks),
        FIGURE(result, cleared),
        FIGURE(result, finalized),
        FIGURE(result, early_resident_bytes),
        FIGURE(result, late_resident_bytes),
        FIGURE(stats, epoch),
        FIGURE(stats, traces),
        FIGURE(stats, full_pauses),
        FIGURE(stats, failed_allocations),
        FIGURE(stats, allocated_bytes),
        FIGURE(stats, reclaimed_counted_bytes),
        FIGURE(stats, moved_young_bytes),
        FIGURE(stats, moved_mature_bytes),
        FIGURE(stats, marking_pauses),
        FIGURE(stats, marking_deaths),
        FIGURE(stats, stale_remembered_slots),
        FIGURE(stats, stuck_reclaimed_objects),
        FIGURE(stats, cleared_slots),
        FIGURE(stats, backlog_pauses),
        FIGURE(stats, buffer_bytes),
        FIGURE(stats, peak_committed_bytes),
    };
#undef FIGURE
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++)
        printf("%s\"%s\": %" PRIu64, i ? ", " : "{", figures[i].name, figures[i].value);
    puts("}");
}

/* A space before the JSON, at most once a second, shows that rounds are still ending. */
static bool show_progress(const struct mirror_result *so_far, const void *unused)
{
    static uint64_t shown_second;
    (void)unused;
    if (so_far->stats.now_ns / 1000000000 > shown_second) {
        shown_second = so_far->stats.now_ns / 1000000000;
        putchar(' ');
        fflush(stdout);
    }
    return false;
}

int main(int argc, char **argv)
{
    struct mirror_plan plan = {
        .seed = 1, .threads = 1, .steps = 200000, .live_bytes = 1 << 19, .enough = show_progress};
    bool understood = true;
    for (int flag; understood && (flag = getopt_long(argc, argv, "", flags, NULL)) != -1;)
        understood = apply_flag(&plan, flag, optarg);
    if (!understood || optind < argc) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }

    struct mirror_result result;
    lxr_error error;
    if (!mirror_run(&plan, &result, &error)) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_REFUSED;
    }
    print_result(&result);
    return EXIT_SUCCESS;
}
