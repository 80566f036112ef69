/* The descriptor that every plugin exports. Include <lxr/trigger.h>, <lxr/selector.h> or
 * <lxr/observer.h>.
 * A plugin named NAME is the file NAME.so, and need not link against the library. */
#ifndef LXR_PLUGIN_H
#define LXR_PLUGIN_H

#include <lxr/base.h>
#include <lxr/stats.h>

LXR_BEGIN_DECLARATIONS

#define LXR_PLUGIN_ABI 1

typedef enum lxr_kind {
    LXR_KIND_SPACE = 1,
    LXR_KIND_BARRIER,
    LXR_KIND_IDENTIFY,
    LXR_KIND_RECLAIM,
    LXR_KIND_TRIGGER,
    LXR_KIND_OBSERVE,
    LXR_KIND_SELECT,
    LXR_KIND_PLAN,
    LXR_KIND_SIZING,
    LXR_KIND_PACING
} lxr_kind;

typedef enum lxr_option_type {
    LXR_OPTION_COUNT = 1, /* uint64_t: 1000 */
    LXR_OPTION_BYTES,     /* uint64_t: 64M, 1.5 GiB */
    LXR_OPTION_TIME,      /* uint64_t nanoseconds: 2ms */
    LXR_OPTION_FRACTION,  /* double: 5% or 0.05 */
    LXR_OPTION_NUMBER,    /* double: 1.5 */
    LXR_OPTION_BOOL,      /* bool: yes, no */
    LXR_OPTION_CHOICE,    /* unsigned: the index of a word in `choices` */
    LXR_OPTION_TEXT,      /* const char *, valid until the plugin stops */
    LXR_OPTION_PATH       /* the same, made relative to the file that gave it; "" stays "" */
} lxr_option_type;

/* One key of the plugin's section. Values are written as in the file. */
typedef struct lxr_option {
    const char *name;
    lxr_option_type type;
    size_t offset; /* of the member of the state that receives the value */
    const char *default_value;
    const char *min; /* NULL for no bound */
    const char *max;
    const char *summary;
    const char *choices; /* for LXR_OPTION_CHOICE: "first, last" */
} lxr_option;

/* What a trigger may wish for. Later releases add more. */
typedef enum lxr_wish {
    /* Room for each epoch to allocate this much, within `heap.max`. The largest wish rules. */
    LXR_WISH_EPOCH_BYTES,
    /* A cap on the size that the heap aims at. The smallest rules. */
    LXR_WISH_GOAL_BYTES,
    /* A factor on the room that the heap leaves above its live size. Several multiply. With either
     * of these two, the heap keeps the room that `heap.growth = 1.1` would give. */
    LXR_WISH_ROOM_SCALE,
    /* Until this `now_ns`, no pause that another trigger or the collector asks for, and no helping,
     * unless memory has reached its bound. The latest rules. */
    LXR_WISH_QUIET_UNTIL_NS
} lxr_wish;

/* What an instance may ask of its heap, from `start` and its vtable's functions only. The pointer
 * stays valid until it stops. Later releases append members. */
typedef struct lxr_host lxr_host;
struct lxr_host {
    size_t size;
    /* Records an `lxr:value` event. */
    void (*emit)(const lxr_host *host, const char *name, double value);
    /* Triggers: takes over sizing the heap, within `heap.min` and `heap.max`; 0 hands that back.
     * The heap still grows rather than fail an allocation. No effect on a heap of fixed size. If
     * several do, the one listed last rules, and two that do in `start` are refused. */
    void (*set_heap_bytes)(const lxr_host *host, uint64_t bytes);
    /* Triggers: asks to be polled about this often even if nothing allocates; 0 for never. */
    void (*set_timer_ns)(const lxr_host *host, uint64_t period_ns);
    /* The CPU time that all threads of the process have used. Each call is a system call. */
    uint64_t (*cpu_ns)(const lxr_host *host);
    /* The resident size of the whole process, or 0 without /proc. Each call reads a file. */
    uint64_t (*resident_bytes)(const lxr_host *host);
    /* The cause of the latest pause, as in <lxr/observer.h>; "" before the first. The string lasts
     * until the plugin's function returns. */
    const char *(*last_cause)(const lxr_host *host);
    /* Triggers: makes a wish, which stands until the instance replaces it; 0 withdraws it. A wish
     * for a size has no effect on a heap whose size is fixed, or set by a trigger. */
    void (*wish)(const lxr_host *host, lxr_wish what, double value);
    /* The value that the program last gave lxr_publish for `name`, or 0. */
    double (*published)(const lxr_host *host, const char *name);
};

/* Calls into one instance never overlap, though they come from any thread. They must not call
 * the library, and should be brief. */
typedef struct lxr_plugin {
    uint32_t abi; /* these three come from LXR_PLUGIN_HEADER */
    uint32_t size;
    uint32_t option_size;
    lxr_kind kind;
    const char *name;
    const char *summary;
    const void *vtable; /* by kind; it starts with its own size */

    size_t state_bytes;        /* each heap gets a zeroed state, with the options filled in */
    const lxr_option *options; /* ends with a NULL name; may be NULL */

    /* Optional. `start` may refuse, with a reason in `error`; `stop` follows only a success. */
    bool (*start)(void *state, const lxr_host *host, lxr_error *error);
    void (*stop)(void *state);

    /* Capabilities, separated by commas; may be NULL. Every one that a plugin needs must be
     * provided, and by a single plugin. */
    const char *provides;
    const char *needs;

    const char *build; /* NULL, except in plugins that use the internal headers of one build */
} lxr_plugin;

/* Starts a descriptor. It names its members, which C++ allows from C++20; before that, put
 * `__extension__` in front of the definition. */
#define LXR_PLUGIN_HEADER                                                                          \
    .abi = LXR_PLUGIN_ABI, .size = sizeof(lxr_plugin), .option_size = sizeof(lxr_option)

/* The one symbol that a plugin defines. */
LXR_API extern const lxr_plugin lxr_plugin_descriptor;

LXR_END_DECLARATIONS

#endif
