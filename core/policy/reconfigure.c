/* Replaces the triggers of a running heap, on a call or when the file changes. */
#include "core.h"
#include "kit/fail.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *present_path(const lxr_heap *heap)
{
    return (heap->policy.config ? heap->policy.config : heap->config)->path;
}

/* The new triggers start before the old ones stop, so that a refusal changes nothing. */
static bool swap_triggers(lxr_heap *heap, struct config *config, lxr_error *error)
{
    struct policy *policy = &heap->policy;
    struct hosted_set triggers;
    guarded_acquire(&policy->lock);
    bool started = hosted_start(heap, config, true, &triggers, error);
    struct config *unused = config;
    if (started) {
        hosted_stop(&policy->triggers);
        policy->triggers = triggers;
        unused = policy->config;
        policy->config = config;
        sizing_grant(heap, 0);
        policy_grant_wishes(heap);
    }
    guarded_release(&policy->lock);
    config_free(unused);
    return started;
}

static bool apply(lxr_heap *heap, const char *path, const char *set, lxr_error *error)
{
    struct policy *policy = &heap->policy;
    char *kept_set = set ? strdup(set) : NULL;
    if (set && !kept_set)
        return fail(error, "no memory to reconfigure");
    struct config_sources sources = {path ? path : present_path(heap), policy->set, true,
                                     set ? set : policy->last_set, true};
    struct config *config = config_load(&sources, error);
    bool fits = config && config_same_but_triggers(heap->config, config, error);
    if (!fits)
        config_free(config);
    if (!fits || !swap_triggers(heap, config, error)) {
        free(kept_set);
        return false;
    }
    if (set) {
        char *old_set = policy->last_set;
        policy->last_set = kept_set;
        free(old_set);
    }
    if (path)
        watch_begin(heap);
    return true;
}

static bool apply_and_trace(lxr_heap *heap, const char *path, const char *set, lxr_error *error)
{
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    bool applied = apply(heap, path, set, error);
    path = path ? path : present_path(heap);
    PROBE(heap, reconfigure, probe_site(heap), path ? path : "", applied ? "" : error->message);
    pthread_setcancelstate(cancellation, NULL);
    return applied;
}

bool lxr_reconfigure(lxr_heap *heap, const char *config, const char *set, lxr_error *error)
{
    lxr_error unread;
    probes_prepare_thread();
    lock_acquire(&heap->policy.reconfigure_lock);
    bool applied = apply_and_trace(heap, config, set, error ? error : &unread);
    lock_release(&heap->policy.reconfigure_lock);
    return applied;
}

static struct stat look_at(const char *path)
{
    struct stat file;
    if (!path || stat(path, &file) != 0)
        memset(&file, 0, sizeof file);
    return file;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

void watch_begin(lxr_heap *heap)
{
    heap->policy.file_applied = heap->policy.file_seen = look_at(present_path(heap));
}

/* A file that an editor is still writing differs between two looks. Asking for the watch is asking
 * to be told of a refusal, and there is no caller to tell. */
void watch_look(lxr_heap *heap)
{
    struct policy *policy = &heap->policy;
    lock_acquire(&policy->reconfigure_lock);
    struct stat file = look_at(present_path(heap));
    if (same_file(&file, &policy->file_seen) && !same_file(&file, &policy->file_applied)) {
        policy->file_applied = file;
        lxr_error error;
        if (!apply_and_trace(heap, NULL, NULL, &error))
            (void)fprintf(stderr, "lxr: keeping the old triggers: %s\n", error.message);
    }
    policy->file_seen = file;
    lock_release(&policy->reconfigure_lock);
}
