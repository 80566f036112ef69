/* Gives every run of a program the same standard input. A pipe is not read to its end in advance,
 * since it may never end: a child process feeds each run, and keeps what passes through. */
#include "compare/input.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CHUNK_BYTES = 65536 };

bool input_open(struct input *input)
{
    *input = (struct input){.fd = STDIN_FILENO, .spool_fd = -1};
    struct stat status;
    mode_t mode = fstat(STDIN_FILENO, &status) == 0 ? status.st_mode : 0;
    if (S_ISFIFO(mode) || S_ISSOCK(mode)) {
        input->spool_fd = memfd_create("input", MFD_CLOEXEC);
        return input->spool_fd >= 0;
    }
    input->start = lseek(STDIN_FILENO, 0, SEEK_CUR);
    if (input->start < 0) {
        input->start = 0;
        input->fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
    }
    return input->fd >= 0;
}

/* Waits for more input, and ends the feeder if nobody is left to read it. */
static void await_input(int run_fd)
{
    struct pollfd waits[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = run_fd}};
    if (poll(waits, 2, -1) < 0)
        _exit(EXIT_FAILURE);
    if (waits[1].revents)
        _exit(EXIT_SUCCESS);
}

/* Moves more of the input into the spool; false at its end. SIGTERM waits meanwhile, so that no
 * byte is lost between the two. */
static bool extend_spool(int spool_fd, char *chunk)
{
    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGTERM);
    sigprocmask(SIG_BLOCK, &stop, NULL);
    ssize_t length = read(STDIN_FILENO, chunk, CHUNK_BYTES);
    if (length < 0 || write(spool_fd, chunk, (size_t)length) != length)
        _exit(EXIT_FAILURE);
    sigprocmask(SIG_UNBLOCK, &stop, NULL);
    return length > 0;
}

static __attribute__((noreturn)) void feed(int spool_fd, int run_fd)
{
    static char chunk[CHUNK_BYTES];
    (void)signal(SIGTERM, SIG_DFL);
    for (off_t offset = 0;;) {
        ssize_t length = pread(spool_fd, chunk, sizeof chunk, offset);
        if (length < 0)
            _exit(EXIT_FAILURE);
        if (length == 0) {
            await_input(run_fd);
            if (!extend_spool(spool_fd, chunk))
                _exit(EXIT_SUCCESS);
            continue;
        }
        length = write(run_fd, chunk, (size_t)length);
        if (length < 0)
            _exit(EXIT_SUCCESS); /* the run wants no more */
        offset += length;
    }
}

bool input_start(struct input *input)
{
    if (input->spool_fd < 0)
        return lseek(input->fd, input->start, SEEK_SET) >= 0;

    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    input->fd = ends[0];
    input->feeder = fork();
    if (input->feeder == 0) {
        close(ends[0]);
        feed(input->spool_fd, ends[1]);
    }
    close(ends[1]);
    if (input->feeder < 0)
        close(ends[0]);
    return input->feeder > 0;
}

bool input_stop(struct input *input)
{
    if (input->spool_fd < 0)
        return true;
    /* Closing would do, unless the run left a process behind that holds the pipe. */
    kill(input->feeder, SIGTERM);
    close(input->fd);
    int status;
    return waitpid(input->feeder, &status, 0) > 0 &&
           (WIFSIGNALED(status) || WEXITSTATUS(status) == EXIT_SUCCESS);
}
