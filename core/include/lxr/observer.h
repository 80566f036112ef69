/* Observers watch a heap and decide nothing. */
#ifndef LXR_OBSERVER_H
#define LXR_OBSERVER_H

#include <lxr/plugin.h>

/* Later releases append members. The strings last for the call. */
typedef struct lxr_pause {
    size_t size;
    /* A trigger's name, or one of these:
     *   "explicit"    the program asked for it
     *   "idle"        lxr_idle had time for it
     *   "heap-full"   an allocation found no room
     *   "buffers"     the barrier's logs were full
     *   "external"    external bytes had grown
     *   "finalizers"  many objects with a finalizer or a destroy hook were new
     *   "pace"        a thread that was helping the collector needed a trace to start or end
     *   "periodic"    time had passed without a pause */
    const char *cause;
    /* The most that the pause did: "count", "trace-start", "trace-end", "evacuate", "trace" (a
     * whole one) or "full". */
    const char *kind;
} lxr_pause;

/* The vtable of LXR_KIND_OBSERVE. */
typedef struct lxr_observer {
    size_t size; /* sizeof(lxr_observer) */

    /* After each pause; the `last_` fields of `now` describe it. */
    void (*paused)(void *state, const lxr_pause *pause, const lxr_stats *now);
} lxr_observer;

#endif
