/* The calls from the core into the LTTng provider, a shared object of its own so that the library
 * runs where lttng-ust is absent. Each function is the tracepoint of the same name. */
#ifndef LXR_PROBES_H
#define LXR_PROBES_H

#include <lxr/observer.h>

#define PROBES_FILE "lxr-probes.so" /* in the directory of the shipped plugins */
#define PROBES_SYMBOL "lxr_probes"  /* a const struct probes */

struct probe_site {
    uint64_t heap;  /* numbered from 1 in each process */
    uint64_t epoch; /* the number of the pause, from 1; after it, until the next one begins */
};

struct probe_phase {
    const char *phase;
    const char *plugin; /* "core" for the core's own */
    uint32_t worker;    /* 0 runs the whole phase; others appear, nested, when they help */
    bool concurrent;    /* mutators are running */
};

struct probes {
    const char *build; /* LXR_BUILD_ID */
    void (*pause_begin)(struct probe_site site, const char *cause);
    void (*pause_end)(struct probe_site site, const lxr_pause *pause, uint64_t pause_ns,
                      uint64_t safepoint_ns);
    void (*phase_begin)(struct probe_site site, const struct probe_phase *phase);
    void (*phase_end)(struct probe_site site, const struct probe_phase *phase, uint64_t items);
    /* Every decision other than LXR_CONTINUE. */
    void (*trigger)(struct probe_site site, const char *plugin, unsigned decision,
                    const lxr_stats *now);
    void (*epoch)(struct probe_site site, const lxr_stats *now);
    void (*value)(struct probe_site site, const char *plugin, const char *name, double value);
    /* A changed configuration was applied ("" as `problem`) or refused. */
    void (*reconfigure)(struct probe_site site, const char *path, const char *problem);
};

/* Loads the provider for the life of the process. Returns NULL if it or lttng-ust is missing. */
const struct probes *probes_load(void);

#endif
