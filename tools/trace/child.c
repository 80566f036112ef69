/* Starts and awaits processes. Signals stay blocked and are taken with sigwaitinfo, so no handler
 * ever runs in the middle of setting up or tearing down a session. */
#include "trace/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIGNAL_STATUS_BASE = 128 };

static const struct timespec moment = {.tv_nsec = 100000000};

static sigset_t inherited_mask;
static sigset_t interrupts;

void signals_hold(void)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigemptyset(&interrupts);
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        struct sigaction action;
        sigaction(endings[i], NULL, &action);
        if (action.sa_handler != SIG_IGN) /* as under nohup */
            sigaddset(&interrupts, endings[i]);
    }

    sigset_t held = interrupts;
    sigaddset(&held, SIGCHLD);
    sigaddset(&held, SIGUSR1);
    sigaddset(&held, SIGPIPE);
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, children would leave no status */
    sigprocmask(SIG_BLOCK, &held, &inherited_mask);
}

int signals_take_interrupt(bool waits)
{
    int taken = sigtimedwait(&interrupts, NULL, waits ? &moment : &(struct timespec){0});
    return taken > 0 ? taken : 0;
}

static pid_t spawn(char *const *argv, const posix_spawn_file_actions_t *files, short flags)
{
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &inherited_mask);
    posix_spawnattr_setflags(&attributes, (short)(flags | POSIX_SPAWN_SETSIGMASK));
    pid_t child = -1;
    int problem = posix_spawnp(&child, argv[0], files, &attributes, argv, environ);
    posix_spawnattr_destroy(&attributes);
    errno = problem;
    return problem ? -1 : child;
}

static int shell_status(int status)
{
    return WIFSIGNALED(status) ? SIGNAL_STATUS_BASE + WTERMSIG(status) : WEXITSTATUS(status);
}

pid_t helper_start(const char *const *argv, const char *log)
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, log, O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
    pid_t helper = spawn((char *const *)argv, &files, POSIX_SPAWN_SETSID);
    posix_spawn_file_actions_destroy(&files);
    return helper;
}

bool helper_await_ready(pid_t helper)
{
    sigset_t news;
    sigemptyset(&news);
    sigaddset(&news, SIGCHLD);
    sigaddset(&news, SIGUSR1);
    while (waitpid(helper, NULL, WNOHANG) == 0)
        if (sigwaitinfo(&news, NULL) == SIGUSR1)
            return true;
    return false;
}

int helper_await_exit(pid_t helper)
{
    int status = 0;
    return waitpid(helper, &status, 0) == helper ? shell_status(status) : 1;
}

pid_t program_start(char *const *argv)
{
    return spawn(argv, NULL, 0);
}

int program_await(pid_t program)
{
    sigset_t news = interrupts;
    sigaddset(&news, SIGCHLD);
    siginfo_t origin;
    int taken = sigtimedwait(&news, &origin, &moment);
    /* The terminal has already sent its Ctrl-C to the whole process group. */
    bool typed = (taken == SIGINT || taken == SIGQUIT) && origin.si_code == SI_KERNEL;
    if (taken > 0 && taken != SIGCHLD && !typed)
        kill(program, taken);
    int status = 0;
    return waitpid(program, &status, WNOHANG) == 0 ? -1 : shell_status(status);
}
