/* When to pause, when to trace and how large to be: triggers, observers, the timer and sizing. */
#ifndef LXR_POLICY_H
#define LXR_POLICY_H

#include "config/config.h"
#include "kit/sync.h"
#include "threads/thread.h"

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
    uint64_t heap_bytes; /* as a trigger has set it, or 0 */
    uint64_t timer_ns;

    /* Where the triggers came from. */
    struct lock reconfigure_lock;
    struct config *config; /* NULL while it is the heap's own */
    char *set;
    char *last_set;

    struct thread timer;
    struct event timer_wake;
    bool timer_stops;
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

/* How much an epoch may log before it has to end. */
uint64_t buffer_limit_bytes(const lxr_heap *heap);

/* ---- timer.c ---- */

/* Starts the timer if anything needs it. Needs the lock. Returns an errno value. */
int timer_update(lxr_heap *heap);
void timer_stop(lxr_heap *heap);

/* ---- reconfigure.c ---- */

/* Notes the file as it is; and applies it if it has changed and then stayed the same. */
void watch_begin(lxr_heap *heap);
void watch_look(lxr_heap *heap);

/* ---- sizing.c ---- */

/* Resolves the automatic settings. */
void sizing_resolve(struct settings *settings, uint64_t processors);

/* When decrements and sweeps have caught up. For the holder of the collector lock. */
void sizing_settle(lxr_heap *heap);

/* Whether a failed allocation would make the heap grow before a trace has said what is alive. */
bool sizing_can_grow(const lxr_heap *heap);

/* Makes room for `bytes` more, if the heap may still grow. In a pause. */
bool sizing_grow(lxr_heap *heap, size_t bytes, bool as_last_resort);

/* Takes the size that a trigger asks for, as far as the bounds and the objects allow. */
void sizing_grant(lxr_heap *heap, uint64_t bytes);

#endif
