/* `lxr report`: explains the pauses in a trace. */
#include "commands.h"

#include "base/fail.h"
#include "report/output.h"
#include "report/reader.h"

#include <errno.h>
#include <getopt.h>
#include <string.h>

static const char usage[] =
    "usage: lxr report DIR [--html FILE] [--perfetto FILE]\n\n"
    "Reads the LTTng traces under DIR, and prints for each heap its pause percentiles, time by\n"
    "phase, causes, and longest pauses broken down.\n\n"
    "  --html FILE      also write a self-contained page with a zoomable timeline\n"
    "  --perfetto FILE  also write trace-event JSON, which Perfetto opens\n";

struct request {
    const char *directory;
    const char *html_path;
    const char *perfetto_path;
};

static bool write_file(const char *path, void (*write)(FILE *, const struct trace *),
                       const struct trace *trace, lxr_error *error)
{
    if (!path)
        return true;
    FILE *out = fopen(path, "w");
    if (out) {
        write(out, trace);
        bool written = !ferror(out);
        if (fclose(out) == 0 && written)
            return true;
    }
    return fail(error, "cannot write %s: %s", path, strerror(errno));
}

static int report(const struct request *request)
{
    lxr_error error;
    struct trace trace = {0};
    bool done = read_trace(request->directory, &trace, &error) &&
                write_file(request->html_path, write_html, &trace, &error) &&
                write_file(request->perfetto_path, write_perfetto, &trace, &error);
    if (done)
        write_text(stdout, &trace);
    else
        fprintf(stderr, "lxr report: %s\n", error.message);
    trace_free(&trace);
    return done ? 0 : 1;
}

int command_report(int argc, char **argv)
{
    static const struct option options[] = {{"html", required_argument, NULL, 'H'},
                                            {"perfetto", required_argument, NULL, 'P'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    struct request request = {0};
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'H') {
            request.html_path = optarg;
        } else if (option == 'P') {
            request.perfetto_path = optarg;
        } else {
            fputs(usage, option == 'h' ? stdout : stderr);
            return option == 'h' ? 0 : 2;
        }
    }
    if (argc - optind != 1) {
        fprintf(stderr, "lxr report: give one DIR\n%s", usage);
        return 2;
    }
    request.directory = argv[optind];
    return report(&request);
}
