/* The parent that watches, and the child's count of steps, which they share. */
#include "report/guard.h"

#include "base/fail.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

/* The CPU time after which a step is taken to loop. A sound one needs a few milliseconds. Time in
 * the kernel does not count, so a slow disk or a busy machine cannot use it up. */
enum { STEP_MS = 2000, OPENING_MS_PER_TRACE = 200 };

struct guard {
    uint64_t steps;      /* begun by the present child */
    uint64_t fatal_step; /* the one in which an earlier child died, or 0 */
    int fatal_signal;
    bool is_reading;
    int log;         /* takes the child's standard error while it reads */
    int real_errors; /* the standard error that it had before */
    struct rlimit core;
};

static void limit_cpu_time(uint64_t limit_ms)
{
    struct timeval limit = {(time_t)(limit_ms / 1000), (suseconds_t)(limit_ms % 1000 * 1000)};
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value = limit}, NULL);
}

static void pass_on_log(const struct guard *guard)
{
    char text[4096];
    lseek(guard->log, 0, SEEK_SET);
    for (ssize_t length; (length = read(guard->log, text, sizeof text)) > 0;)
        fwrite(text, 1, (size_t)length, stderr);
}

/* A crash that is expected should leave neither a message nor a core file. */
static void start_child(struct guard *guard)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGVTALRM, SIG_DFL);
    getrlimit(RLIMIT_CORE, &guard->core);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, guard->core.rlim_max});
    guard->real_errors = dup(STDERR_FILENO);
    dup2(guard->log, STDERR_FILENO);
    guard->is_reading = true;
}

/* Each child must die sooner than the one before, so the attempts come to an end. */
static bool is_worth_repeating(const struct guard *guard, int ending)
{
    bool is_fault = ending == SIGABRT || ending == SIGSEGV || ending == SIGBUS ||
                    ending == SIGFPE || ending == SIGTRAP || ending == SIGVTALRM;
    return is_fault && guard->is_reading && guard->steps > 0 &&
           (!guard->fatal_step || guard->steps < guard->fatal_step);
}

/* Returns only if another child should try. */
static void await_child(struct guard *guard, pid_t child)
{
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    int ending = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    if (is_worth_repeating(guard, ending)) {
        close(guard->log);
        *guard = (struct guard){.fatal_step = guard->steps, .fatal_signal = ending};
        return;
    }
    if (guard->is_reading)
        pass_on_log(guard);
    if (ending) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0}); /* the child's core file is the one to keep */
        signal(ending, SIG_DFL);
        raise(ending);
    }
    _exit(ending ? 1 : WEXITSTATUS(status));
}

struct guard *guard_begin(lxr_error *error)
{
    struct guard *guard =
        mmap(NULL, sizeof *guard, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, the child would leave no status */
    while (guard != MAP_FAILED && (guard->log = memfd_create("lxr-log", MFD_CLOEXEC)) >= 0) {
        pid_t child = fork();
        if (child < 0)
            break;
        if (child == 0) {
            start_child(guard);
            return guard;
        }
        await_child(guard, child);
    }
    fail(error, "cannot start a process to read the trace: %s", strerror(errno));
    return NULL;
}

const char *guard_step(struct guard *guard, size_t traces)
{
    if (++guard->steps == guard->fatal_step)
        return guard->fatal_signal == SIGVTALRM
                   ? "it is damaged in a way that sends Babeltrace into an endless loop"
                   : "it is damaged in a way that crashes Babeltrace";
    limit_cpu_time(STEP_MS + traces * OPENING_MS_PER_TRACE);
    return NULL;
}

void guard_end(struct guard *guard)
{
    limit_cpu_time(0);
    guard->is_reading = false;
    dup2(guard->real_errors, STDERR_FILENO);
    close(guard->real_errors);
    pass_on_log(guard);
    close(guard->log);
    setrlimit(RLIMIT_CORE, &guard->core);
    munmap(guard, sizeof *guard);
}
