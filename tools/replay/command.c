/* `lxr replay`: shows where triggers would have fired in a recorded trace. */
#include "commands.h"

#include "amount.h"
#include "base/fail.h"
#include "figure.h"
#include "replay/player.h"
#include "report/reader.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { LISTED_FIRINGS = 10 };

static const char usage[] =
    "usage: lxr replay DIR [OPTION...]\n\n"
    "Feeds the statistics in the trace under DIR to the triggers of a configuration, and prints\n"
    "where each would have asked for a pause or for marking.\n\n"
    "  --config FILE    the configuration, or a shipped one's name; the default is LXR_CONFIG\n"
    "  --set K=V        override a key; may be repeated\n"
    "  --all            list every decision, and not only the first ten\n" WINDOW_USAGE;

static const char limits[] = "\nA replay cannot change what happened. Each epoch ends where it was "
                             "recorded to, so a trigger\n"
                             "that would pause later shows nothing, and no decision affects the "
                             "epochs after it. Allocation\n"
                             "is spread evenly over each epoch, no thread is taken to block, and "
                             "the first epoch is not polled.\n"
                             "Use `lxr compare` to measure the effect.\n";

struct request {
    struct config_sources sources;
    char *set;
    struct window window;
    bool lists_all;
};

static void print_firings(const struct trace *trace, const struct firings *firings, bool lists_all)
{
    for (size_t i = 0; i < firings->all.count && (lists_all || i < LISTED_FIRINGS); i++) {
        const struct firing *firing = &firings->all.items[i];
        const struct epoch *epoch = firing->epoch;
        printf("    at %.3f s: %s, after %s of the %s of epoch %" PRIu64 ", which %s ended\n",
               trace_seconds(trace, firing->time_ns),
               decision_name(firing->decision & LXR_PAUSE, firing->decision & LXR_TRACE,
                             firing->decision & LXR_FULL),
               as_bytes(firing->allocated_bytes).text,
               as_bytes(epoch->stats.last_allocated_bytes).text, epoch->stats.epoch,
               *epoch->cause->text ? epoch->cause->text : "an unrecorded pause");
    }
    if (!lists_all && firings->all.count > LISTED_FIRINGS)
        printf("    and %zu more; --all lists them\n", firings->all.count - LISTED_FIRINGS);
}

/* Each heap gets triggers that have learnt nothing. */
static bool replay_heap(const struct request *request, const struct trace *trace,
                        const struct heap *heap, lxr_error *error)
{
    struct config *config = config_load(&request->sources, error);
    if (!config)
        return false;
    char *title = heap_title(heap);
    printf("%s: %zu recorded epochs\n", title, heap->epochs.count);
    free(title);
    bool done = true;
    size_t played = 0;
    for (size_t i = 0; done && i < config->instance_count; i++) {
        const struct instance *trigger = &config->instances[i];
        struct firings firings = {0};
        if (trigger->plugin.kind != LXR_KIND_TRIGGER)
            continue;
        played++;
        done = play(heap, trigger, config->settings.poll_bytes, &firings, error);
        if (done)
            printf("  %s would have fired in %zu of them\n", trigger->plugin.name,
                   firings.all.count);
        print_firings(trace, &firings, request->lists_all);
        free(firings.all.items);
    }
    config_free(config);
    return done &&
           (played ||
            fail(error, "the configuration has no trigger; list one under collector.triggers"));
}

static int replay(const struct request *request, const char *directory)
{
    lxr_error error;
    struct trace trace = {0};
    bool done = read_trace(directory, request->window, &trace, &error);
    for (size_t i = 0; done && i < trace.heaps.count; i++)
        done = replay_heap(request, &trace, trace.heaps.items[i], &error);
    if (done)
        fputs(limits, stdout);
    else
        fprintf(stderr, "lxr replay: %s\n", error.message);
    trace_free(&trace);
    return done ? 0 : 1;
}

static bool apply(struct request *request, int option, lxr_error *error)
{
    char *before = request->set;
    switch (option) {
    case 'c':
        request->sources.file = optarg;
        request->sources.file_wins = true;
        return true;
    case 's':
        request->sources.set = request->set = formatted("%s;%s", before ? before : "", optarg);
        free(before);
        return true;
    case 'a':
        request->lists_all = true;
        return true;
    case 'f':
        return duration_read("--from", optarg, true, &request->window.from_ns, error);
    case 't':
        return duration_read("--to", optarg, true, &request->window.to_ns, error);
    default:
        return fail(error, "these are the options");
    }
}

static int parse_and_replay(int argc, char **argv, struct request *request)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"set", required_argument, NULL, 's'},
                                            {"all", no_argument, NULL, 'a'},
                                            {"from", required_argument, NULL, 'f'},
                                            {"to", required_argument, NULL, 't'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    lxr_error error;
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'h')
            return show_usage(usage);
        if (!apply(request, option, &error))
            return refuse_usage("replay", error.message, usage);
    }
    return argc - optind == 1 ? replay(request, argv[optind])
                              : refuse_usage("replay", "give one DIR", usage);
}

int command_replay(int argc, char **argv)
{
    struct request request = {.sources = {.use_environment = true}, .window = WHOLE_TRACE};
    int status = parse_and_replay(argc, argv, &request);
    free(request.set);
    return status;
}
