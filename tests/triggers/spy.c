/* A trigger that a test controls and watches through a `struct spy`. */
#include "spy.h"

#include <sched.h>
#include <stdio.h>
#include <unistd.h>

struct instance {
    uint64_t address;
    const lxr_host *host; /* not atomic, so that ThreadSanitizer checks the calls' order too */
    bool busy;
};

static struct spy *visit(struct instance *self)
{
    struct spy *spy = (struct spy *)self->address;
    const lxr_host *host = self->host;
    if (__atomic_exchange_n(&self->busy, true, __ATOMIC_RELAXED) || !host) {
        spy->faults++;
        return spy;
    }
    self->host = NULL;
    if (spy->dawdles)
        sched_yield();
    if (spy->heap_bytes || spy->hands_back)
        host->set_heap_bytes(host, spy->heap_bytes);
    host->set_timer_ns(host, spy->timer_ns);
    for (unsigned i = 0; i < sizeof spy->wishes / sizeof *spy->wishes; i++)
        host->wish(host, (lxr_wish)i, spy->wishes[i]);
    spy->heard = host->published(host, "level");
    if (spy->asks) {
        spy->cpu_ns = host->cpu_ns(host);
        spy->resident_bytes = host->resident_bytes(host);
        (void)snprintf(spy->last_cause, sizeof spy->last_cause, "%s", host->last_cause(host));
    }
    self->host = host;
    __atomic_store_n(&self->busy, false, __ATOMIC_RELAXED);
    return spy;
}

static lxr_decision spy_poll(void *state, const lxr_stats *now)
{
    (void)now;
    struct spy *spy = visit(state);
    if (spy->stall_us) {
        spy->has_stalled = true;
        usleep(spy->stall_us);
        spy->stall_us = 0;
    }
    spy->polls++;
    return spy->decision;
}

static lxr_decision spy_epoch(void *state, const lxr_stats *now)
{
    (void)now;
    struct spy *spy = visit(state);
    spy->epochs++;
    return spy->decision;
}

static bool spy_start(void *state, const lxr_host *host, lxr_error *error)
{
    struct instance *self = state;
    self->host = host;
    struct spy *spy = visit(self);
    if (spy->refuses) {
        (void)snprintf(error->message, sizeof error->message, "told to refuse");
        return false;
    }
    spy->starts++;
    return true;
}

static void spy_stop(void *state)
{
    struct instance *self = state;
    struct spy *spy = (struct spy *)self->address;
    spy->faults += !self->host;
    self->host = NULL;
    spy->stops++;
}

static const lxr_option options[] = {
    {.name = "at",
     .type = LXR_OPTION_COUNT,
     .offset = offsetof(struct instance, address),
     .default_value = "0",
     .summary = "the address of the test's struct spy"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .poll = spy_poll, .epoch = spy_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = SPY_NAME,   .summary = "obeys a test and reports to it",
    .vtable = &trigger, .state_bytes = sizeof(struct instance),
    .options = options, .start = spy_start,
    .stop = spy_stop,
};
