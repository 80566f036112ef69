/* `lxr trace`: records a new or a running process in an LTTng session of its own. */
#include "commands.h"

#include "amount.h"
#include "base/fail.h"
#include "base/sync.h"
#include "report/memory.h"
#include "trace/child.h"
#include "trace/folder.h"
#include "trace/process.h"
#include "trace/session.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127, STATUS_SIGNALLED = 128 };
enum { DEFAULT_SAVES = 10 };

/* Slow pauses come in bursts, and one snapshot should stand for a burst. */
#define REST_NS (1000 * MILLISECOND_NS)

static const char usage[] =
    "usage: lxr trace -o DIR [OPTION...] -- PROGRAM [ARG...]\n"
    "       lxr trace -o DIR [OPTION...] --pid PID\n\n"
    "Records collections with LTTng: those of PROGRAM and its descendants, with whose status it\n"
    "exits, or those of a running process. `lxr report DIR` then explains them.\n\n"
    "  -o, --output DIR    where the trace goes: a new or empty directory\n"
    "  --pid PID           attach to this process, until it ends or you press Ctrl-C\n"
    "  --seconds N         with --pid: stop after so long\n"
    "  --slower-than TIME  be a flight recorder: keep the last seconds in memory, and save them\n"
    "                      only when a pause takes longer than TIME, such as 5ms\n"
    "  --saves N           how many times a flight recorder saves at most; the default is 10\n"
    "  --sample SIZE       record an allocation's stack once in about SIZE bytes, such as 512K\n";

struct recording {
    struct output output;
    struct session session;
    char *const *program;
    uint64_t length_ns; /* 0 for no limit */
    uint64_t sample_bytes;
    uint64_t max_saves;

    size_t saves;
    uint64_t rested_ns; /* when to arm the flight recorder again, or 0 */
};

/* Ends a run in which nothing was recorded. */
static int give_up(struct recording *recording, const lxr_error *error, int status)
{
    output_discard(&recording->output);
    fprintf(stderr, "lxr trace: %s\n", error->message);
    return status;
}

static void tend_recorder(struct recording *recording)
{
    lxr_error error;
    size_t saves = recording->session.slower_than_ns ? output_count(&recording->output) : 0;
    if (saves > recording->saves) {
        fprintf(stderr, "lxr trace: a pause was slow; saving %zu of at most %" PRIu64 "\n", saves,
                recording->max_saves);
        recording->saves = saves;
        recording->rested_ns = saves < recording->max_saves ? clock_ns() + REST_NS : 0;
    }
    if (!recording->rested_ns || clock_ns() < recording->rested_ns)
        return;
    recording->rested_ns = 0;
    if (!session_arm(&recording->session, &error))
        fprintf(stderr, "lxr trace: no more will be saved: %s\n", error.message);
}

static void watch_process(struct recording *recording)
{
    uint64_t end_ns =
        recording->length_ns ? saturating_add(clock_ns(), recording->length_ns) : UINT64_MAX;
    fprintf(stderr, "lxr trace: recording process %d\n", (int)recording->session.pid);
    while (clock_ns() < end_ns && !process_has_ended(recording->session.pid) &&
           recording->saves < recording->max_saves && !signals_take_interrupt(true))
        tend_recorder(recording);
}

/* Returns -1 and sets errno if it cannot start. */
static int run_program(struct recording *recording)
{
    if (recording->sample_bytes) {
        char *set = formatted("%s;collector.sample=%" PRIu64,
                              getenv("LXR_SET") ? getenv("LXR_SET") : "", recording->sample_bytes);
        setenv("LXR_SET", set, 1);
        free(set);
    }
    pid_t program = program_start(recording->program);
    int status = -1;
    while (program >= 0 && (status = program_await(program)) < 0)
        tend_recorder(recording);
    return status;
}

static int finish(struct recording *recording, int status)
{
    lxr_error error;
    if (recording->session.slower_than_ns)
        signals_take_interrupt(true); /* the daemon hears of a last slow pause a moment later */
    if (!session_finish(&recording->session, &error)) {
        fprintf(stderr, "lxr trace: the trace may be incomplete: %s\n", error.message);
        return status ? status : 1;
    }
    if (!recording->session.slower_than_ns || output_count(&recording->output))
        fprintf(stderr, "lxr trace: done; read it with: lxr report %s\n", recording->output.given);
    else
        fputs("lxr trace: done; no pause was that slow, so nothing was saved\n", stderr);
    return status;
}

static int record(struct recording *recording)
{
    lxr_error error;
    struct session *session = &recording->session;
    signals_hold();
    if ((session->pid && !process_prepare(session->pid, &error)) ||
        !output_prepare(&recording->output, &error)) {
        fprintf(stderr, "lxr trace: %s\n", error.message);
        return 1;
    }
    if (!session_start(session, recording->output.absolute, &error))
        return give_up(recording, &error, 1);
    if (session->pid) {
        watch_process(recording);
        return finish(recording, 0);
    }

    int interrupt = signals_take_interrupt(false);
    int status = interrupt ? -1 : run_program(recording);
    if (status >= 0)
        return finish(recording, status);
    if (interrupt) {
        status = STATUS_SIGNALLED + interrupt;
        fail(&error, "interrupted before %s started", recording->program[0]);
    } else {
        status = errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
        fail(&error, "cannot run %s: %s", recording->program[0], strerror(errno));
    }
    session_finish(session, NULL);
    return give_up(recording, &error, status);
}

static bool apply(struct recording *recording, int option, lxr_error *error)
{
    uint64_t pid = 0;
    switch (option) {
    case 'o':
        recording->output.given = optarg;
        return true;
    case 'p':
        if (!amount_read("--pid", LXR_OPTION_COUNT, optarg, &pid, error))
            return false;
        recording->session.pid = (pid_t)MIN(pid, INT32_MAX);
        return true;
    case 's':
        return duration_read("--seconds", optarg, true, &recording->length_ns, error) &&
               (recording->length_ns || fail(error, "--seconds must be more than 0"));
    case 'l':
        return amount_read("--slower-than", LXR_OPTION_TIME, optarg,
                           &recording->session.slower_than_ns, error);
    case 'n':
        return amount_read("--saves", LXR_OPTION_COUNT, optarg, &recording->max_saves, error);
    case 'a':
        return amount_read("--sample", LXR_OPTION_BYTES, optarg, &recording->sample_bytes, error);
    default:
        return fail(error, "these are the options");
    }
}

static bool check(const struct recording *recording, lxr_error *error)
{
    bool attaches = recording->session.pid != 0;
    if (!recording->output.given)
        return fail(error, "missing -o DIR");
    if (attaches == (recording->program[0] != NULL))
        return fail(error, "%s",
                    attaches ? "give --pid or a PROGRAM, not both" : "missing PROGRAM, or --pid");
    if (!attaches && recording->length_ns)
        return fail(error, "--seconds goes with --pid; a PROGRAM is recorded to its end");
    return !attaches || !recording->sample_bytes ||
           fail(error,
                "--sample cannot reach a running process; start it with collector.sample set");
}

int command_trace(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},  {"pid", required_argument, NULL, 'p'},
        {"seconds", required_argument, NULL, 's'}, {"slower-than", required_argument, NULL, 'l'},
        {"saves", required_argument, NULL, 'n'},   {"sample", required_argument, NULL, 'a'},
        {"help", no_argument, NULL, 'h'},          {0}};
    struct recording recording = {.max_saves = DEFAULT_SAVES};
    lxr_error error;
    for (int option; (option = getopt_long(argc, argv, "+o:h", options, NULL)) != -1;) {
        if (option == 'h')
            return show_usage(usage);
        if (!apply(&recording, option, &error))
            return refuse_usage("trace", error.message, usage);
    }
    recording.program = argv + optind;
    return check(&recording, &error) ? record(&recording)
                                     : refuse_usage("trace", error.message, usage);
}
