/* Hosts the plugins that use the public headers, and keeps what the triggers have decided. */
#ifndef LXR_POLICY_H
#define LXR_POLICY_H

#include "base/sync.h"
#include "collect/policies.h"
#include "config/config.h"
#include <lxr/observer.h>
#include <lxr/trigger.h>
#include <sys/stat.h>

#define TRIGGER_NAME_BYTES 64
#define WISH_COUNT (LXR_WISH_QUIET_UNTIL_NS + 1)
#define MAX_PUBLISHED 64

struct collector;

/* A started plugin, and what it has asked for. */
struct hosted {
    lxr_host host;
    struct collector *collector;
    const struct instance *instance;
    uint64_t heap_bytes; /* 0 unless it sizes the heap */
    bool has_new_size;   /* since the requests were last applied */
    uint64_t timer_ns;
    double wishes[WISH_COUNT];
    lxr_decision decision; /* not yet acted on, as another trigger wishes for quiet */
};

struct hosted_set {
    struct hosted *plugins;
    size_t count;
};

struct policy {
    struct lock lock; /* around every call into a plugin that uses the public headers */
    struct hosted_set triggers;
    struct hosted_set others;
    struct block_ranking ranking;
    lxr_decision wanted;
    char cause[TRIGGER_NAME_BYTES];      /* of the pause that is wanted */
    char last_cause[TRIGGER_NAME_BYTES]; /* of the latest one that took place */
    /* If two triggers have set the heap's size: the one that is obeyed, and another. */
    char sizing_trigger[TRIGGER_NAME_BYTES];
    char overruled_trigger[TRIGGER_NAME_BYTES];

    struct published {
        char name[TRIGGER_NAME_BYTES];
        double value;
    } published[MAX_PUBLISHED];
    size_t published_count;
    bool has_news; /* a value is new since the triggers were last polled */

    /* Where the triggers came from. */
    struct lock reconfigure_lock;
    struct config *first_config; /* from the heap's creation; it owns the other plugins */
    struct config *config;       /* of the triggers; NULL until they are replaced */
    char *set;
    char *last_set;

    struct stat file_applied; /* for collector.watch */
    struct stat file_seen;

    /* When describe.c may next record its two events. */
    uint64_t usage_due_ns;
    uint64_t config_due_ns;
};

/* The configuration that is in force. Needs either lock. */
INLINE const struct config *policy_config(const struct policy *policy)
{
    return policy->config ? policy->config : policy->first_config;
}

/* ---- describe.c ---- */

/* Records the configuration and what the process has used, if a session wants them and they are
 * due. Call it outside pauses, without the policy's lock. */
void describe_to_sessions(struct collector *collector);

/* ---- hosting.c ---- */

/* Starts the config's triggers, or else all its other plugins. On failure none is left started. */
bool hosted_start(struct collector *collector, const struct config *config, bool triggers,
                  struct hosted_set *set, lxr_error *error);
void hosted_stop(struct hosted_set *set);

/* The end of the quiet that the triggers other than `except` wish for, as clock_ns; or 0. */
uint64_t hosted_quiet_until_ns(const struct collector *collector, const struct hosted *except);

/* Applies what the triggers asked of their host. Needs the lock. */
void hosted_apply_requests(struct collector *collector);

/* ---- published.c ---- */

/* As lxr_publish. */
bool published_set(struct collector *collector, const char *name, double value);

/* Both need the policy's lock. The second records every value again. */
double published_get(struct collector *collector, const char *name);
void published_describe(const struct collector *collector);

/* ---- policy.c ---- */

/* Takes over the config, and starts all its plugins except triggers. `set` may be NULL. */
bool policy_open(struct collector *collector, struct config *config, const char *set,
                 lxr_error *error);
bool policy_start_triggers(struct collector *collector, lxr_error *error);

/* The first stops the plugins, and the second unloads them. Safe in any state of construction. */
void policy_stop(struct policy *policy);
void policy_close(struct policy *policy);

/* In the child of a fork. */
void policy_forget_threads(struct policy *policy);

void policy_provide_ranking(struct collector *collector);

/* Consults the triggers, unless a pause is wanted already. Needs the lock. */
void policy_poll_locked(struct collector *collector);

/* The same without the lock. If another thread holds it, this returns false unless it `waits`. */
bool policy_poll(struct collector *collector, bool waits);

INLINE bool policy_wants_pause(const struct policy *policy)
{
    return LOAD(&policy->wanted) != 0;
}

/* Asks the controller, which there has to be: see its `help_ns`. */
uint64_t policy_help_ns(struct collector *collector, uint64_t run_ns, uint64_t done_bytes,
                        uint64_t request_bytes);

/* For the leader of a pause: the cause, and then, once all have stopped, the decision. */
void policy_peek(struct collector *collector, char cause[TRIGGER_NAME_BYTES]);
lxr_decision policy_take(struct collector *collector);

void policy_end_epoch(struct collector *collector, const lxr_pause *pause);

/* Forgets the decision for a pause that was given up. The next poll may make it again. */
void policy_withdraw(struct collector *collector);

/* Any thread: requests a trace without a trigger. The tracepoint gives `name` as the cause. */
void policy_request_trace(struct collector *collector, const char *name);

/* As if a trigger of that name had asked for a pause. */
void policy_request_pause(struct collector *collector, const char *name);

/* ---- reconfigure.c ---- */

/* As lxr_reconfigure. */
bool policy_reconfigure(struct collector *collector, const char *path, const char *set,
                        lxr_error *error);

/* The first records the file's state. The second applies a change that has lasted two looks. */
void watch_begin(struct collector *collector);
void watch_look(struct collector *collector);

#endif
