/* The calls from the core into the LTTng provider, a shared object of its own so that the library
 * runs where lttng-ust is absent. The functions at the end are process-wide: any thread may call
 * them, and they keep errno. */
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

struct probe_sample {
    uint64_t address;
    uint64_t bytes;
    uint64_t period_bytes;
    const char *type;
    const char *stack;
};

struct probes {
    const char *build; /* LXR_BUILD_ID */

    /* Each of these is the tracepoint of the same name. */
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
    /* The last thread to reach its safepoint, or (`stalled`) one that missed the timeout. */
    void (*late_thread)(struct probe_site site, uint32_t thread_id, const char *name,
                        uint64_t waited_ns, bool stalled);
    /* In place of pause_end, if the pause is given up before the threads have stopped. */
    void (*pause_cancel)(struct probe_site site, uint64_t waited_ns);
    /* An allocation returns NULL. `type` may be NULL. */
    void (*allocation_failure)(struct probe_site site, const char *type, uint64_t bytes,
                               const lxr_stats *now);
    void (*usage)(struct probe_site site, uint64_t cpu_ns, uint64_t resident_bytes);
    /* `text` is the whole configuration, as an INI file. `path` may be NULL. */
    void (*config)(struct probe_site site, const char *path, const char *text);
    void (*sample)(struct probe_site site, const struct probe_sample *sample);
    void (*survivor)(struct probe_site site, uint64_t address);

    /* Fills in an address within each of the caller's calls, the innermost first. */
    size_t (*backtrace)(uintptr_t *frames, size_t capacity);

    /* Whether any session has enabled these events, whose fields are costly to gather. */
    bool (*wants_usage)(void);
    bool (*wants_config)(void);
    bool (*wants_samples)(void);

    /* For the loader alone. */
    void (*before_fork)(void);
    void (*after_fork)(bool in_child);
    void (*note_process_id)(void);
};

/* Loads the provider for the life of the process. Returns NULL, now and from then on, if it or
 * lttng-ust is missing, if the program is static, or if under AT_SECURE the environment names a
 * plugin for lttng-ust. It can take seconds and can fork, so call it with no lock held. */
const struct probes *probes_load(void);

/* The provider if it is loaded, or NULL. One atomic load. */
const struct probes *probes_loaded(void);

/* Whether to call probes_daemon_is_running now. True at most once in 250 ms, and never after a load
 * has succeeded or failed, or under AT_SECURE. Makes no system call. */
bool probes_check_is_due(uint64_t now_ns);

/* Whether a session daemon that lttng-ust would register with is running. False under AT_SECURE.
 * Makes a few system calls that do not block. Only the first call reads the environment. */
bool probes_daemon_is_running(void);

/* Call on each thread that may emit events, when it starts or attaches, with no lock held. A
 * thread's first event takes a lock of lttng-ust. liblttng-ust-fork.so holds that lock while the
 * library's fork handler waits for the collector, so a first event in a pause would deadlock. */
void probes_prepare_thread(void);

/* Whether the calling thread's fork is lttng-ust's own. When it starts, lttng-ust may fork a child
 * that creates a file and exits. All three fork handlers must then return at once: another thread
 * may hold their locks while it waits, in probes_before_fork, for this one. */
bool probes_fork_is_internal(void);

/* For the library's fork handlers: the first once the collector is still, and the second before
 * anything else. The first waits for a load that is under way. */
void probes_before_fork(void);
void probes_after_fork(bool in_child);

#endif
