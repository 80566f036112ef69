/* Hosts the triggers and observers, and keeps what they have decided. */
#ifndef LXR_POLICY_H
#define LXR_POLICY_H

#include "config/config.h"
#include "kit/sync.h"
#include <lxr/observer.h>
#include <lxr/trigger.h>
#include <sys/stat.h>

#define TRIGGER_NAME_BYTES 64

/* A started plugin, and what it has asked for. */
struct hosted {
    lxr_host host;
    lxr_heap *heap;
    const struct instance *instance;
    uint64_t heap_bytes;
    uint64_t timer_ns;
    bool sizes; /* it has set the heap's size */
};

struct hosted_set {
    struct hosted *plugins;
    size_t count;
};

struct policy {
    struct lock lock; /* around every call into a trigger or a public observer */
    struct hosted_set triggers;
    struct hosted_set others;
    lxr_decision wanted;
    char cause[TRIGGER_NAME_BYTES];
    /* If two triggers have set the heap's size: the one that rules, and another. */
    char sizing_trigger[TRIGGER_NAME_BYTES];
    char overruled_trigger[TRIGGER_NAME_BYTES];

    /* Where the triggers came from. */
    struct lock reconfigure_lock;
    struct config *config; /* NULL while it is the heap's own */
    char *set;
    char *last_set;

    struct stat file_applied; /* for collector.watch */
    struct stat file_seen;
};

/* ---- hosting.c ---- */

/* Starts the config's triggers, or else all its other plugins. On failure none is left started. */
bool hosted_start(lxr_heap *heap, const struct config *config, bool triggers,
                  struct hosted_set *set, lxr_error *error);
void hosted_stop(struct hosted_set *set);

/* ---- policy.c ---- */

/* Applies what the triggers asked of their host. Needs the lock. */
void policy_grant_wishes(lxr_heap *heap);

/* Consults the triggers. Both return whether a pause is wanted. */
bool policy_poll(lxr_heap *heap);
bool policy_wants_pause(const lxr_heap *heap);

/* For the leader of a pause: the cause, and then, once all have stopped, the decision. */
void policy_peek(lxr_heap *heap, char cause[TRIGGER_NAME_BYTES]);
lxr_decision policy_take(lxr_heap *heap);

void policy_end_epoch(lxr_heap *heap, const lxr_pause *pause);

/* Forgets the decision for a pause that was given up. The next poll may make it again. */
void policy_withdraw(lxr_heap *heap);

/* For the core's own reasons, which `name` gives to the tracepoint. Any thread. */
void policy_request_trace(lxr_heap *heap, const char *name);

/* ---- reconfigure.c ---- */

/* Notes the file as it is; and applies it if it has changed and then stayed the same. */
void watch_begin(lxr_heap *heap);
void watch_look(lxr_heap *heap);

#endif
