/* Runs a program once under a configuration, and measures it. The files that it writes for us
 * have no name, so an interrupted comparison leaves nothing behind. */
#include "compare/measure.h"

#include "base/fail.h"
#include "base/sync.h"
#include "report/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SHOWN_ERROR_BYTES = 2048 };

const struct metric_description metrics[METRIC_COUNT] = {
    [METRIC_TIME] = {"time", "time_ns", UNIT_NS, FROM_PROCESS, NULL},
    [METRIC_CPU] = {"CPU time", "cpu_ns", UNIT_NS, FROM_PROCESS, NULL},
    [METRIC_PAUSES] = {"pauses", "pauses", UNIT_COUNT, SUM_OF_HEAPS, "epoch"},
    [METRIC_PAUSE_TOTAL] = {"time in pauses", "pause_total_ns", UNIT_NS, SUM_OF_HEAPS,
                            "pause_total_ns"},
    [METRIC_PAUSE_P50] = {"median pause", "pause_p50_ns", UNIT_NS, WORST_OF_HEAPS, "pause_p50_ns"},
    [METRIC_PAUSE_P95] = {"p95 pause", "pause_p95_ns", UNIT_NS, WORST_OF_HEAPS, "pause_p95_ns"},
    [METRIC_PAUSE_P99] = {"p99 pause", "pause_p99_ns", UNIT_NS, WORST_OF_HEAPS, "pause_p99_ns"},
    [METRIC_PAUSE_MAX] = {"longest pause", "pause_max_ns", UNIT_NS, WORST_OF_HEAPS, "pause_max_ns"},
    [METRIC_PEAK_MEMORY] = {"peak memory", "peak_resident_bytes", UNIT_BYTES, FROM_PROCESS, NULL},
};

/* The path goes through this process, so it also works below a script that closes descriptors. */
static bool set_environment(const struct program *program, const char *config, const char *set)
{
    char *all = formatted("%s%s%s%scollector.statistics=/proc/%d/fd/%d", program->set,
                          *program->set ? ";" : "", set, *set ? ";" : "", (int)getpid(),
                          program->statistics_fd);
    bool done = setenv("LXR_SET", all, 1) == 0 &&
                (config ? setenv("LXR_CONFIG", config, 1) : unsetenv("LXR_CONFIG")) == 0;
    free(all);
    return done;
}

bool program_open(struct program *program, char **argv, lxr_error *error)
{
    (void)signal(SIGCHLD, SIG_DFL); /* if it came ignored, there would be no status to wait for */
    /* setenv keeps the strings that it replaces. */
    *program = (struct program){.argv = argv, .set = getenv("LXR_SET") ? getenv("LXR_SET") : ""};
    if (!input_open(&program->input))
        return fail(error, "cannot keep the standard input: %s", strerror(errno));
    program->errors_fd = memfd_create("errors", MFD_CLOEXEC);
    program->statistics_fd = memfd_create("statistics", MFD_CLOEXEC);
    if (program->errors_fd < 0 || program->statistics_fd < 0)
        return fail(error, "cannot create a temporary file: %s", strerror(errno));
    return true;
}

static bool empty_file(int fd)
{
    return ftruncate(fd, 0) == 0 && lseek(fd, 0, SEEK_SET) == 0;
}

static uint64_t timeval_ns(struct timeval time)
{
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_usec * 1000;
}

/* Returns 0 or an errno value. */
static int spawn(const struct program *program, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    int problem = posix_spawn_file_actions_init(&actions);
    if (problem)
        return problem;
    problem = posix_spawn_file_actions_adddup2(&actions, program->input.fd, STDIN_FILENO);
    if (!problem)
        problem = posix_spawn_file_actions_adddup2(&actions, program->errors_fd, STDERR_FILENO);
    if (!problem)
        problem =
            posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    if (!problem)
        problem = posix_spawnp(child, program->argv[0], &actions, NULL, program->argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    return problem;
}

/* Returns false if it had to kill the child. A kernel without pidfd_open sets no limit. */
static bool await_within(pid_t child, uint64_t limit_ns)
{
    struct pollfd ending = {.fd = limit_ns ? (int)syscall(SYS_pidfd_open, child, 0) : -1,
                            .events = POLLIN};
    if (ending.fd < 0)
        return true;
    bool is_late = poll(&ending, 1, (int)MIN(limit_ns / MILLISECOND_NS, INT32_MAX)) == 0;
    if (is_late)
        kill(child, SIGKILL);
    close(ending.fd);
    return !is_late;
}

static bool run(const struct program *program, struct sample *sample, lxr_error *error)
{
    const char *name = program->argv[0];
    uint64_t start_ns = clock_ns();
    pid_t child = 0;
    int problem = spawn(program, &child);
    if (problem)
        return fail(error, "cannot run %s: %s", name, strerror(problem));

    bool is_in_time = await_within(child, program->limit_ns);
    int status;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) < 0)
        return fail(error, "cannot wait for %s: %s", name, strerror(errno));
    sample->values[METRIC_TIME] = clock_ns() - start_ns;
    sample->values[METRIC_CPU] = timeval_ns(usage.ru_utime) + timeval_ns(usage.ru_stime);
    sample->values[METRIC_PEAK_MEMORY] = (uint64_t)usage.ru_maxrss * 1024;

    if (!is_in_time)
        return fail(error, "%s took too long", name);
    if (WIFSIGNALED(status))
        return fail(error, "%s died of signal %d (%s)", name, WTERMSIG(status),
                    strsignal(WTERMSIG(status)));
    if (WEXITSTATUS(status) != 0)
        return fail(error, "%s exited with status %d", name, WEXITSTATUS(status));
    return true;
}

/* A line is one flat JSON object of numbers, so a quoted name can only be a key. */
static bool read_field(const char *line, const char *field, uint64_t *value)
{
    char key[64];
    int length = snprintf(key, sizeof key, "\"%s\":", field);
    const char *found = strstr(line, key);
    if (!found)
        return false;
    char *end;
    *value = strtoull(found + length, &end, 10);
    return end != found + length;
}

static bool add_heap(struct sample *sample, const char *line, lxr_error *error)
{
    for (size_t i = 0; i < METRIC_COUNT; i++) {
        uint64_t value;
        if (metrics[i].origin == FROM_PROCESS)
            continue;
        if (!read_field(line, metrics[i].field, &value))
            return fail(error, "the program's statistics lack \"%s\"", metrics[i].field);
        if (metrics[i].origin == SUM_OF_HEAPS)
            sample->values[i] += value;
        else if (value > sample->values[i])
            sample->values[i] = value;
    }
    uint64_t digest;
    if (read_field(line, "config_digest", &digest))
        sample->config_digest += digest;
    return true;
}

static bool read_statistics(const struct program *program, struct sample *sample, lxr_error *error)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", program->statistics_fd);
    FILE *file = fopen(path, "re");
    if (!file)
        return fail(error, "cannot read the statistics in %s: %s", path, strerror(errno));

    char *line = NULL;
    size_t capacity = 0;
    size_t heaps = 0;
    bool valid = true;
    for (; valid && getline(&line, &capacity, file) > 0; heaps++)
        valid = add_heap(sample, line, error);
    free(line);
    (void)fclose(file);
    if (heaps == 0)
        return fail(error,
                    "%s reported no heap; it must embed lxr, keep LXR_CONFIG and LXR_SET, and "
                    "either destroy its heap or end by exit()",
                    program->argv[0]);
    return valid;
}

bool program_measure(struct program *program, const char *config, const char *set,
                     struct sample *sample, lxr_error *error)
{
    *sample = (struct sample){0};
    if (!set_environment(program, config, set) || !empty_file(program->errors_fd) ||
        !empty_file(program->statistics_fd) || !input_start(&program->input))
        return fail(error, "cannot prepare a run: %s", strerror(errno));
    bool succeeded = run(program, sample, error);
    if (!input_stop(&program->input) && succeeded)
        return fail(error, "cannot pass the standard input on; redirect it from a file");
    return succeeded && read_statistics(program, sample, error);
}

void program_show_errors(const struct program *program)
{
    char text[SHOWN_ERROR_BYTES];
    off_t start = lseek(program->errors_fd, 0, SEEK_END) - SHOWN_ERROR_BYTES;
    ssize_t length = pread(program->errors_fd, text, sizeof text, start > 0 ? start : 0);
    if (length <= 0)
        return;
    if (start > 0)
        (void)fputs("...", stderr);
    (void)fwrite(text, 1, (size_t)length, stderr);
    if (text[length - 1] != '\n')
        (void)fputc('\n', stderr);
}

static int by_value(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

struct spread spread_of(const struct sample *samples, size_t count, enum metric metric)
{
    uint64_t *values = allocate(count, sizeof *values);
    for (size_t run = 0; run < count; run++)
        values[run] = samples[run].values[metric];
    qsort(values, count, sizeof *values, by_value);
    uint64_t middle_two = values[(count - 1) / 2] + values[count / 2];
    struct spread spread = {(double)middle_two / 2, (double)values[0], (double)values[count - 1]};
    free(values);
    return spread;
}
