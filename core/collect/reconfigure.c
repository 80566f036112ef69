/* Replaces the triggers and the sizes of a running heap, on a call or when the file changes. */
#include "collect/collector.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *present_path(const struct collector *collector)
{
    return policy_config(&collector->policy)->path;
}

/* The new triggers start before the old ones stop, so that a refusal changes nothing. */
static bool swap_triggers(struct collector *collector, struct config *config, lxr_error *error)
{
    struct policy *policy = &collector->policy;
    struct hosted_set triggers;
    guarded_acquire(&policy->lock);
    bool started = hosted_start(collector, config, true, &triggers, error);
    struct config *unused = config;
    if (started) {
        hosted_stop(&policy->triggers);
        policy->triggers = triggers;
        unused = policy->config;
        policy->config = config;
        policy->config_due_ns = 0;
        storage_tune(collector->storage, &config->settings);
        hosted_apply_requests(collector);
        policy_poll_locked(collector); /* the controller may have planned by the old wishes */
    }
    guarded_release(&policy->lock);
    config_free(unused);
    return started;
}

static bool apply(struct collector *collector, const char *path, const char *set, lxr_error *error)
{
    struct policy *policy = &collector->policy;
    char *kept_set = set ? strdup(set) : NULL;
    if (set && !kept_set)
        return fail(error, "no memory to reconfigure");
    struct config_sources sources = {path ? path : present_path(collector), policy->set, true,
                                     set ? set : policy->last_set, true};
    struct config *config = config_load(&sources, error);
    bool fits = config && config_is_reloadable(policy->first_config, config, error) &&
                storage_can_tune(collector->storage, config, error);
    if (!fits)
        config_free(config);
    if (!fits || !swap_triggers(collector, config, error)) {
        free(kept_set);
        return false;
    }
    if (set) {
        char *old_set = policy->last_set;
        policy->last_set = kept_set;
        free(old_set);
    }
    if (path)
        watch_begin(collector);
    return true;
}

static bool apply_and_trace(struct collector *collector, const char *path, const char *set,
                            lxr_error *error)
{
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    bool applied = apply(collector, path, set, error);
    path = path ? path : present_path(collector);
    PROBE(collector->probes, reconfigure, path ? path : "", applied ? "" : error->message);
    describe_to_sessions(collector);
    pthread_setcancelstate(cancellation, NULL);
    return applied;
}

bool policy_reconfigure(struct collector *collector, const char *config, const char *set,
                        lxr_error *error)
{
    lxr_error unread;
    probes_prepare_thread();
    lock_acquire(&collector->policy.reconfigure_lock);
    bool applied = apply_and_trace(collector, config, set, error ? error : &unread);
    lock_release(&collector->policy.reconfigure_lock);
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

void watch_begin(struct collector *collector)
{
    collector->policy.file_applied = collector->policy.file_seen = look_at(present_path(collector));
}

/* A file that an editor is still writing differs between two looks. A refusal is printed, as no
 * call can return it. */
void watch_look(struct collector *collector)
{
    struct policy *policy = &collector->policy;
    lock_acquire(&policy->reconfigure_lock);
    struct stat file = look_at(present_path(collector));
    if (same_file(&file, &policy->file_seen) && !same_file(&file, &policy->file_applied)) {
        policy->file_applied = file;
        lxr_error error;
        if (!apply_and_trace(collector, NULL, NULL, &error))
            (void)fprintf(stderr, "lxr: keeping the old configuration: %s\n", error.message);
    }
    policy->file_seen = file;
    lock_release(&policy->reconfigure_lock);
}
