/* `lxr report`: explains the pauses in a trace. */
#include "commands.h"

#include "amount.h"
#include "base/fail.h"
#include "file.h"
#include "report/output.h"
#include "report/reader.h"

#include <getopt.h>

static const char usage[] =
    "usage: lxr report DIR [OPTION...]\n\n"
    "Reads the LTTng traces under DIR. Prints what stands out, with the key to change; and then\n"
    "for each heap its pauses, phases, memory, allocation sites and configuration.\n\n" WINDOW_USAGE
    "  --compare DIR    also compare with the whole of another trace\n"
    "  --json           print the figures as JSON, in place of the text\n"
    "  --html FILE      also write a self-contained page with a zoomable timeline\n"
    "  --perfetto FILE  also write trace-event JSON, which Perfetto opens\n"
    "  --folded FILE    also write the sampled allocations as folded stacks, for a flame graph\n";

struct request {
    const char *directory;
    const char *other_directory;
    struct window window;
    bool json;
    const char *html_path;
    const char *perfetto_path;
    const char *folded_path;
};

static bool write_file(const char *path, void (*write)(FILE *, const struct trace *),
                       const struct trace *trace, lxr_error *error)
{
    if (!path)
        return true;
    FILE *out = fopen(path, "w");
    if (out)
        write(out, trace);
    return file_finish(out, path, error);
}

static bool has_samples(const struct trace *trace, lxr_error *error)
{
    for (size_t i = 0; i < trace->heaps.count; i++)
        if (trace->heaps.items[i]->allocations.count)
            return true;
    return fail(error, "the trace has no sampled allocations for --folded; record it with `lxr "
                       "trace --sample 512K`");
}

static int report(const struct request *request)
{
    lxr_error error;
    struct trace trace = {0};
    struct trace other = {0};
    bool compares = request->other_directory != NULL;
    bool done = read_trace(request->directory, request->window, &trace, &error) &&
                (!compares || read_trace(request->other_directory, WHOLE_TRACE, &other, &error)) &&
                (!request->folded_path || has_samples(&trace, &error)) &&
                write_file(request->html_path, write_html, &trace, &error) &&
                write_file(request->perfetto_path, write_perfetto, &trace, &error) &&
                write_file(request->folded_path, write_folded, &trace, &error) &&
                (!request->json || write_json(stdout, &trace, compares ? &other : NULL, &error));
    if (!done)
        fprintf(stderr, "lxr report: %s\n", error.message);
    if (done && !request->json)
        write_text(stdout, &trace);
    if (done && !request->json && compares)
        write_comparison(stdout, &trace, &other);
    trace_free(&trace);
    trace_free(&other);
    return done ? 0 : 1;
}

static bool apply(struct request *request, int option, lxr_error *error)
{
    switch (option) {
    case 'f':
        return duration_read("--from", optarg, true, &request->window.from_ns, error);
    case 't':
        return duration_read("--to", optarg, true, &request->window.to_ns, error);
    case 'c':
        request->other_directory = optarg;
        return true;
    case 'j':
        request->json = true;
        return true;
    case 'H':
        request->html_path = optarg;
        return true;
    case 'P':
        request->perfetto_path = optarg;
        return true;
    case 'F':
        request->folded_path = optarg;
        return true;
    default:
        return fail(error, "these are the options");
    }
}

int command_report(int argc, char **argv)
{
    static const struct option options[] = {{"from", required_argument, NULL, 'f'},
                                            {"to", required_argument, NULL, 't'},
                                            {"compare", required_argument, NULL, 'c'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"html", required_argument, NULL, 'H'},
                                            {"perfetto", required_argument, NULL, 'P'},
                                            {"folded", required_argument, NULL, 'F'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    struct request request = {.window = WHOLE_TRACE};
    lxr_error error;
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'h')
            return show_usage(usage);
        if (!apply(&request, option, &error))
            return refuse_usage("report", error.message, usage);
    }
    if (argc - optind != 1)
        return refuse_usage("report", "give one DIR", usage);
    request.directory = argv[optind];
    return report(&request);
}
