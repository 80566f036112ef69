#include "replay/player.h"

#include "base/fail.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define MAX_POLLS 100000      /* in an epoch, however absurd its figures */
#define MAX_PUBLISHED 1000    /* names, of which a heap has far fewer */
#define PUBLISHER "(program)" /* in place of a plugin's name */

struct player {
    lxr_host host; /* first */
    const struct heap *heap;
    const struct instance *trigger;
    uint64_t poll_bytes;
    uint64_t timer_ns;
    uint64_t time_ns;
    size_t usage_count; /* of the samples up to that time */
    const char *last_cause;
    size_t value_count;             /* of the heap's values: those that have been played */
    LIST(struct instant) published; /* the latest value of each name */
};

static void ignore_value(const lxr_host *host, const char *name, double value)
{
    (void)host, (void)name, (void)value;
}

static void ignore_size(const lxr_host *host, uint64_t bytes)
{
    (void)host, (void)bytes;
}

static void ignore_wish(const lxr_host *host, lxr_wish what, double value)
{
    (void)host, (void)what, (void)value;
}

static struct instant *find_published(const struct player *player, const char *name)
{
    for (size_t i = 0; i < player->published.count; i++)
        if (strcmp(player->published.items[i].detail->raw, name) == 0)
            return &player->published.items[i];
    return NULL;
}

static double published(const lxr_host *host, const char *name)
{
    const struct instant *value = find_published((const struct player *)host, name ? name : "");
    return value ? value->value : 0;
}

/* Plays the next value that the program changed up to `time_ns`, and returns it; or NULL. */
static const struct instant *publish_next(struct player *player, uint64_t time_ns)
{
    const struct instant *all = player->heap->values.items;
    while (player->value_count < player->heap->values.count &&
           all[player->value_count].time_ns <= time_ns) {
        const struct instant *value = &all[player->value_count++];
        if (strcmp(value->source->raw, PUBLISHER) != 0)
            continue;
        struct instant *known = find_published(player, value->detail->raw);
        if (known && known->value == value->value)
            continue;
        if (known)
            *known = *value;
        else if (player->published.count < MAX_PUBLISHED)
            LIST_ADD(player->published, *value);
        return value;
    }
    return NULL;
}

static void set_timer_ns(const lxr_host *host, uint64_t period_ns)
{
    ((struct player *)host)->timer_ns = period_ns;
}

static struct usage latest_usage(const lxr_host *host)
{
    struct player *player = (struct player *)host;
    const struct usage *all = player->heap->usage.items;
    while (player->usage_count < player->heap->usage.count &&
           all[player->usage_count].time_ns <= player->time_ns)
        player->usage_count++;
    return player->usage_count ? all[player->usage_count - 1] : (struct usage){0};
}

static uint64_t cpu_ns(const lxr_host *host)
{
    return latest_usage(host).cpu_ns;
}

static uint64_t resident_bytes(const lxr_host *host)
{
    return latest_usage(host).resident_bytes;
}

static const char *last_cause(const lxr_host *host)
{
    return ((const struct player *)host)->last_cause;
}

static uint64_t part_of(uint64_t whole, uint64_t step, uint64_t steps)
{
    return whole / steps * step + whole % steps * step / steps;
}

static void note(struct firing *firing, lxr_decision decision, uint64_t time_ns,
                 uint64_t allocated_bytes)
{
    if (decision && (!firing->decision || decision & (LXR_PAUSE | LXR_FULL))) {
        firing->time_ns = time_ns;
        firing->allocated_bytes = allocated_bytes;
    }
    firing->decision |= decision;
}

static bool has_paused(const struct firing *firing)
{
    return firing->decision & (LXR_PAUSE | LXR_FULL);
}

/* Polls the trigger as of `step` of the `steps` parts of the epoch, unless it has asked to pause.
 */
static void poll_at(struct player *player, struct firing *firing, uint64_t step, uint64_t steps)
{
    const lxr_trigger *trigger = player->trigger->plugin.vtable;
    const struct epoch *before = firing->epoch - 1;
    const lxr_stats *end = &firing->epoch->stats;
    lxr_stats now = before->stats;
    uint64_t ran_ns = part_of(end->last_mutator_ns, step, steps);
    now.now_ns = now.epoch_start_ns + ran_ns;
    now.epoch_allocated_bytes = part_of(end->last_allocated_bytes, step, steps);
    now.epoch_logged_slots = part_of(end->last_logged_slots, step, steps);
    now.allocated_bytes += now.epoch_allocated_bytes;
    now.logged_slots += now.epoch_logged_slots;
    now.used_bytes = MIN(now.used_bytes + now.epoch_allocated_bytes, now.heap_max_bytes);
    now.running_mutators = now.mutators;
    player->time_ns = before->time_ns + ran_ns;
    if (!has_paused(firing))
        note(firing, trigger->poll(player->trigger->state, &now), player->time_ns,
             now.epoch_allocated_bytes);
}

/* As in a heap, each new value is followed by a poll. */
static void poll_values(struct player *player, struct firing *firing, uint64_t time_ns)
{
    uint64_t length_ns = MAX(firing->epoch->stats.last_mutator_ns, 1);
    for (const struct instant *value; (value = publish_next(player, time_ns));) {
        uint64_t ran_ns = MIN(value->time_ns - firing->epoch[-1].time_ns, length_ns);
        poll_at(player, firing, (uint64_t)((double)ran_ns / (double)length_ns * MAX_POLLS),
                MAX_POLLS);
    }
}

/* Polls are not recorded. These assume that the program allocated and wrote at an even pace. */
static void poll_through(struct player *player, struct firing *firing)
{
    const struct epoch *epoch = firing->epoch;
    const lxr_stats *end = &epoch->stats;
    uint64_t ticks = player->timer_ns ? end->last_mutator_ns / player->timer_ns : 0;
    uint64_t steps =
        MIN(MAX(MAX(end->last_allocated_bytes / player->poll_bytes, ticks), 1), MAX_POLLS);
    for (uint64_t step = 1; step <= steps && !has_paused(firing); step++) {
        uint64_t time_ns = epoch[-1].time_ns + part_of(end->last_mutator_ns, step, steps);
        poll_values(player, firing, step < steps ? MIN(time_ns, epoch->time_ns) : epoch->time_ns);
        poll_at(player, firing, step, steps);
    }
}

bool play(const struct heap *heap, const struct instance *trigger, uint64_t poll_bytes,
          struct firings *firings, lxr_error *error)
{
    const lxr_plugin *plugin = &trigger->plugin;
    const lxr_trigger *vtable = plugin->vtable;
    struct player player = {.host = {sizeof(lxr_host), ignore_value, ignore_size, set_timer_ns,
                                     cpu_ns, resident_bytes, last_cause, ignore_wish, published},
                            .heap = heap,
                            .trigger = trigger,
                            .poll_bytes = poll_bytes,
                            .last_cause = ""};
    lxr_error reason = {.message = "it gave no reason"};
    if (plugin->start && !plugin->start(trigger->state, &player.host, &reason))
        return fail(error, "\"%s\" failed to start: %.400s", plugin->name, reason.message);
    for (size_t i = 0; i < heap->epochs.count; i++) {
        const struct epoch *epoch = &heap->epochs.items[i];
        struct firing firing = {.epoch = epoch};
        if (i && vtable->poll && epoch[-1].stats.epoch + 1 == epoch->stats.epoch)
            poll_through(&player, &firing);
        while (publish_next(&player, epoch->time_ns)) {
        }
        player.time_ns = epoch->time_ns;
        player.last_cause = epoch->cause->raw;
        if (vtable->epoch)
            note(&firing, vtable->epoch(trigger->state, &epoch->stats) & LXR_TRACE, epoch->time_ns,
                 epoch->stats.last_allocated_bytes);
        if (firing.decision)
            LIST_ADD(firings->all, firing);
    }
    if (plugin->stop)
        plugin->stop(trigger->state);
    free(player.published.items);
    return true;
}
