/* `lxr trace`: runs a program inside an LTTng session of its own. */
#include "commands.h"

#include "base/fail.h"
#include "trace/child.h"
#include "trace/folder.h"
#include "trace/session.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

enum { STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127, STATUS_SIGNALLED = 128 };

static const char usage[] =
    "usage: lxr trace -o DIR -- PROGRAM [ARG...]\n\n"
    "Records the collections of PROGRAM and its descendants with LTTng, and exits with its\n"
    "status. `lxr report DIR` then explains them.\n\n"
    "  -o, --output DIR  where the trace goes: a new or empty directory\n";

/* Ends a run in which the program never started. */
static int give_up(const struct output *output, const lxr_error *error, int status)
{
    output_discard(output);
    fprintf(stderr, "lxr trace: %s\n", error->message);
    return status;
}

static int record(struct output *output, char *const *program)
{
    lxr_error error;
    struct session session;
    signals_hold();
    if (!output_prepare(output, &error)) {
        fprintf(stderr, "lxr trace: %s\n", error.message);
        return 1;
    }
    if (!session_start(&session, output->absolute, &error))
        return give_up(output, &error, 1);

    int interrupt = signals_take_interrupt();
    if (interrupt) {
        fail(&error, "interrupted before %s started", program[0]);
        session_finish(&session, NULL);
        return give_up(output, &error, STATUS_SIGNALLED + interrupt);
    }

    int status = program_run(program);
    if (status < 0) {
        status = errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
        fail(&error, "cannot run %s: %s", program[0], strerror(errno));
        session_finish(&session, NULL);
        return give_up(output, &error, status);
    }

    if (!session_finish(&session, &error)) {
        fprintf(stderr, "lxr trace: the trace may be incomplete: %s\n", error.message);
        return status ? status : 1;
    }
    fprintf(stderr, "lxr trace: done; read it with: lxr report %s\n", output->given);
    return status;
}

int command_trace(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"help", no_argument, NULL, 'h'}, {0}};
    struct output output = {0};
    for (int option; (option = getopt_long(argc, argv, "+o:h", options, NULL)) != -1;) {
        if (option != 'o') {
            fputs(usage, option == 'h' ? stdout : stderr);
            return option == 'h' ? 0 : 2;
        }
        output.given = optarg;
    }
    if (!output.given || optind == argc) {
        fprintf(stderr, "lxr trace: missing %s\n%s", output.given ? "PROGRAM" : "-o DIR", usage);
        return 2;
    }
    return record(&output, argv + optind);
}
