/* Observers watch a heap and decide nothing. */
#ifndef LXR_OBSERVER_H
#define LXR_OBSERVER_H

#include <lxr/plugin.h>

/* Later releases append members. The strings last for the call. */
typedef struct lxr_pause {
    size_t size;
    /* A trigger's name, or "heap-full", "buffers", "external", "finalizers", "pace", "periodic"
     * or "explicit". */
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
