/* Writes one readable line per pause: when, why, how long, and what it left. */
#include <lxr/observer.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct log {
    const char *path;
    int descriptor;
};

struct amount {
    char text[16];
};

static struct amount amount(uint64_t bytes)
{
    const char *unit = "KMGTPE";
    double value = (double)bytes / 1024;
    while (value >= 1024) {
        value /= 1024;
        unit++;
    }
    struct amount result;
    (void)snprintf(result.text, sizeof result.text, "%.1f%c", value, *unit);
    return result;
}

/* A line is one write, so that heaps and processes can share a file. It takes no stdio lock,
 * which a stopped mutator might hold. A line that cannot be written is dropped. */
static void log_paused(void *state, const lxr_pause *pause, const lxr_stats *now)
{
    const struct log *self = state;
    char line[512];
    int length =
        snprintf(line, sizeof line,
                 "lxr: %.3fs pause %" PRIu64 " %.32s (%.128s) %.3fms: allocated %s, survived %s, "
                 "logged %" PRIu64 ", heap %s of %s\n",
                 (double)now->now_ns / 1e9, now->epoch, pause->kind, pause->cause,
                 (double)now->last_pause_ns / 1e6, amount(now->last_allocated_bytes).text,
                 amount(now->last_survived_bytes).text, now->last_logged_slots,
                 amount(now->used_bytes).text, amount(now->heap_bytes).text);
    int program_errno = errno;
    while (write(self->descriptor, line, (size_t)length) < 0 && errno == EINTR)
        continue;
    errno = program_errno;
}

static bool log_start(void *state, const lxr_host *host, lxr_error *error)
{
    struct log *self = state;
    (void)host;
    self->descriptor = *self->path
                           ? open(self->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)
                           : STDERR_FILENO;
    if (self->descriptor >= 0)
        return true;
    (void)snprintf(error->message, sizeof error->message,
                   "cannot append to \"%s\": %s; set log.file to a file that can be written",
                   self->path, strerror(errno));
    return false;
}

static void log_stop(void *state)
{
    const struct log *self = state;
    if (*self->path)
        close(self->descriptor);
}

static const lxr_option options[] = {
    {.name = "file",
     .type = LXR_OPTION_PATH,
     .offset = offsetof(struct log, path),
     .default_value = "",
     .summary = "the file to append to; standard error if empty"},
    {0},
};

static const lxr_observer observer = {.size = sizeof observer, .paused = log_paused};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,   .kind = LXR_KIND_OBSERVE,
    .name = "log",       .summary = "writes one line per pause, with its cause",
    .vtable = &observer, .state_bytes = sizeof(struct log),
    .options = options,  .start = log_start,
    .stop = log_stop,
};
