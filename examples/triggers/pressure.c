/* Gives memory back while the machine or the container is short of it. Linux reports how long
 * tasks have stalled for memory in a PSI file. While that time rises quickly, this trigger scales
 * the heap's room down. Once it has been calm for a while, the wish is withdrawn. */
#include <lxr/trigger.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct pressure {
    const char *path;
    double threshold;
    double room;
    uint64_t period_ns;
    uint64_t calm_ns;
    const lxr_host *host;
    uint64_t read_ns;    /* when the file was last read */
    uint64_t stalled_us; /* its total then */
    uint64_t pressed_ns; /* when the threshold was last reached */
    bool is_pressed;
};

/* The first line reads "some avg10=0.00 avg60=0.00 avg300=0.00 total=12345". Returns 0 or an errno
 * value. */
static int read_total(const char *path, uint64_t *total_us)
{
    char line[128];
    FILE *file = fopen(path, "re");
    if (!file)
        return errno;
    const char *total = fgets(line, sizeof line, file) ? strstr(line, "total=") : NULL;
    int problem = ferror(file) ? errno : total ? 0 : EBADMSG;
    (void)fclose(file);
    if (total)
        *total_us = strtoull(total + strlen("total="), NULL, 10);
    return problem;
}

/* A file that can no longer be read shows no pressure. */
static double stalled_share(struct pressure *self, uint64_t now_ns)
{
    uint64_t before_us = self->stalled_us;
    double length_ns = (double)(now_ns - self->read_ns);
    self->read_ns = now_ns;
    if (read_total(self->path, &self->stalled_us) != 0 || self->stalled_us < before_us)
        return 0;
    return 1000 * (double)(self->stalled_us - before_us) / length_ns;
}

static lxr_decision pressure_poll(void *state, const lxr_stats *now)
{
    struct pressure *self = state;
    if (now->now_ns - self->read_ns < self->period_ns)
        return LXR_CONTINUE;
    double share = stalled_share(self, now->now_ns);
    bool is_high = share >= self->threshold;
    bool begins = is_high && !self->is_pressed;
    self->pressed_ns = is_high ? now->now_ns : self->pressed_ns;
    self->is_pressed =
        is_high || (self->is_pressed && now->now_ns - self->pressed_ns < self->calm_ns);
    self->host->emit(self->host, "stalled_share", share);
    self->host->wish(self->host, LXR_WISH_ROOM_SCALE, self->is_pressed ? self->room : 0);
    /* The program may be waiting, and would then make no pause that shrinks the heap. */
    return begins ? LXR_PAUSE | LXR_TRACE : LXR_CONTINUE;
}

static bool pressure_start(void *state, const lxr_host *host, lxr_error *error)
{
    struct pressure *self = state;
    int problem = read_total(self->path, &self->stalled_us);
    if (problem) {
        (void)snprintf(error->message, sizeof error->message,
                       "cannot read pressure.file, %.200s: %s; name a PSI file, such as a cgroup's "
                       "memory.pressure",
                       self->path, problem == EBADMSG ? "it has no total" : strerror(problem));
        return false;
    }
    self->host = host;
    host->set_timer_ns(host, self->period_ns);
    return true;
}

static const lxr_option options[] = {
    {.name = "file",
     .type = LXR_OPTION_PATH,
     .offset = offsetof(struct pressure, path),
     .default_value = "/proc/pressure/memory",
     .summary = "the PSI file of the machine, or the memory.pressure of a cgroup"},
    {.name = "threshold",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct pressure, threshold),
     .default_value = "5%",
     .min = "0.01%",
     .max = "100%",
     .summary = "the share of the time in which some task stalls that counts as pressure"},
    {.name = "room",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct pressure, room),
     .default_value = "25%",
     .min = "1%",
     .max = "100%",
     .summary = "how much of its room above the live size the heap keeps under pressure"},
    {.name = "period",
     .type = LXR_OPTION_TIME,
     .offset = offsetof(struct pressure, period_ns),
     .default_value = "250ms",
     .min = "1ms",
     .summary = "how often the file is read"},
    {.name = "calm",
     .type = LXR_OPTION_TIME,
     .offset = offsetof(struct pressure, calm_ns),
     .default_value = "2s",
     .summary = "the time without pressure after which the heap gets its room back"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .poll = pressure_poll};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = "pressure", .summary = "shrinks the heap while the kernel reports memory pressure",
    .vtable = &trigger, .state_bytes = sizeof(struct pressure),
    .options = options, .start = pressure_start,
};
