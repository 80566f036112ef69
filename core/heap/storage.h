/* The heap layer's own view of a heap: `struct heap`, and the state of the modules behind it. */
#ifndef LXR_STORAGE_H
#define LXR_STORAGE_H

#include "config/config.h"
#include "heap/address_space.h"
#include "heap/budget.h"
#include "heap/interfaces.h"
#include "heap/prefault.h"
#include "heap/resident.h"
#include "heap/statistics.h"
#include "heap/types.h"

struct storage {
    struct heap heap;
    struct settings *settings;   /* those of `heap` */
    uint64_t first_wanted_bytes; /* the largest size that the first configuration asked for */
    uint64_t reserved_bytes;     /* the largest size that the address space allows */
    struct address_space space;
    struct resident resident;
    struct prefault prefault;
    struct packet_pool packets;
    struct type_table types;
    lxr_tag tags[LXR_MAX_TAGS + 1];
    struct interfaces interfaces;
    struct history history;
    lxr_error problem; /* the first failure of a service; its message is empty without one */
};

INLINE struct storage *storage_of(struct heap *heap)
{
    return CONTAINER_OF(heap, struct storage, heap);
}

/* Fills a zeroed storage, beside `heaps` others in the process. `settings` and `services` must
 * outlast it. */
bool storage_open(struct storage *storage, struct settings *settings, size_t heaps,
                  const struct services *services, const lxr_options *options, lxr_error *error);

/* Fails if any service has failed. */
bool storage_is_sound(const struct storage *storage, lxr_error *error);

/* Once the plugins have connected. `config` is the one that the settings came from. */
bool storage_start(struct storage *storage, const struct config *config, lxr_error *error);

/* Whether the heap can take the sizes of a configuration. If not, `error` says why. */
bool storage_can_tune(const struct storage *storage, const struct config *config, lxr_error *error);

/* Any thread, one at a time: takes the settings that a running heap can change. The heap grows to a
 * higher minimum at once, and shrinks to a lower maximum as pauses free its memory. */
void storage_tune(struct storage *storage, const struct settings *wanted);

/* For a storage in any state of construction. */
void storage_close(struct storage *storage);

/* Records a failure. Only the first is kept. */
#define STORAGE_FAIL(storage, ...)                                                                 \
    ((void)(*(storage)->problem.message || fail(&(storage)->problem, __VA_ARGS__)))

/* Asserts the invariants of the budget and the channels, in a pause. */
void storage_check(const struct storage *storage);

/* For the fork handlers: before the fork, and in the child. */
void storage_drain(struct storage *storage);
void storage_forget_threads(struct storage *storage);

#endif
