/* The tables behind [heap] and [collector]. */
#include "config/schema.h"

#include "config/config.h"
#include "config/text.h"
#include "config/value.h"

const struct kind_schema *kind_schema(lxr_kind kind)
{
    static const struct kind_schema kinds[] = {
        [LXR_KIND_SPACE] = {"spaces", "space", "immix, large",
                            "where objects go, and which memory is free"},
        [LXR_KIND_BARRIER] = {"barrier", "barrier", "field", "what a first write records"},
        [LXR_KIND_IDENTIFY] = {"identify", "identifier", "rc, satb", "what is dead"},
        [LXR_KIND_RECLAIM] = {"reclaim", "reclaimer", "young-evac, mature-evac",
                              "how objects move"},
        [LXR_KIND_TRIGGER] = {"triggers", "trigger", "pause-goal",
                              "when to pause, and when to start a trace"},
        [LXR_KIND_OBSERVE] = {"observe", "observer", "", "what logs or checks the collections"},
        [LXR_KIND_SELECT] = {"select", "selector", "emptiest", "which blocks are worth emptying"},
        [LXR_KIND_PLAN] = {"plan", "plan", AUTO_PLAN,
                           "which phases run when, and what a full heap does; auto is the one that "
                           "the other plugins need"},
        [LXR_KIND_SIZING] =
            {"sizing", "sizing policy", "live-size",
             "the controller: how large the heap is, when to trace, and how much threads help"},
        [LXR_KIND_PACING] = {"pacing", "pacing policy", "short-steps",
                             "how threads help a collector that is late"},
    };
    return &kinds[kind];
}

lxr_kind kind_of_key(const char *section, const char *key)
{
    FOR_EACH_KIND (kind)
        if (same_name(section, COLLECTOR_SECTION) && same_name(key, kind_schema(kind)->key))
            return kind;
    return 0;
}

#define SETTING(member) offsetof(struct settings, member)

_Static_assert(LXR_MAX_HEAP_BYTES >> 40 == 1, "the ranges below say 1T");

const lxr_option heap_options[] = {
    {"size", LXR_OPTION_BYTES, SETTING(size_bytes), "auto", "1M", "1T",
     "a fixed bound on all object memory; with auto, the heap sizes itself between min and max",
     NULL},
    {"min", LXR_OPTION_BYTES, SETTING(min_bytes), "auto", "1M", "1T",
     "the smallest automatic size; auto is 4M", NULL},
    {"max", OPTION_MEMORY, SETTING(max_bytes), "auto", "1M", "1T",
     "the largest automatic size; a share is of physical memory or the cgroup's limit; auto is 75%",
     NULL},
    {"limit", OPTION_MEMORY, SETTING(limit_bytes), "auto", "8M", "2T",
     "a bound on all that the collector makes resident, tables and buffers included; auto is none",
     NULL},
    {"growth", LXR_OPTION_NUMBER, SETTING(growth), "2", "1.1", "100",
     "an automatic heap, with its tables, takes about this multiple of the live size, plus 4M",
     NULL},
    {"huge_pages", LXR_OPTION_BOOL, SETTING(huge_pages), "yes", NULL, NULL,
     "ask the kernel for transparent huge pages", NULL},
    {0},
};

const lxr_option collector_options[] = {
    {"workers", LXR_OPTION_COUNT, SETTING(workers), "auto", "1", "256",
     "threads that work in a pause; auto follows the CPUs and the cgroup's limit, up to 16", NULL},
    {"concurrent_workers", LXR_OPTION_COUNT, SETTING(concurrent_workers), "auto", "1", "256",
     "threads that work while the program runs; auto is a quarter of the workers, or one", NULL},
    {"wake_after", LXR_OPTION_TIME, SETTING(wake_after_ns), "200us", NULL, "1s",
     "a phase runs on one thread for this long before it wakes the others", NULL},
    {"catch_up", LXR_OPTION_TIME, SETTING(catch_up_ns), "500us", NULL, NULL,
     "how long a pause may spend on unfinished concurrent work; a finite time is cut to a quarter "
     "of the pause goal",
     NULL},
    {"pace", LXR_OPTION_TIME, SETTING(pace_ns), "1.5ms", NULL, "10s",
     "the longest step in which a thread helps a late collector, up to three quarters of the pause "
     "goal; with 0 it helps only at a limit, and then in one step",
     NULL},
    {"poll", LXR_OPTION_BYTES, SETTING(poll_bytes), "256K", "16", "1G",
     "allocation between polls of the triggers", NULL},
    {"safepoint_timeout", LXR_OPTION_TIME, SETTING(safepoint_timeout_ns), "0", NULL, "24h",
     "name on standard error each thread that holds up a pause for this long; 0 for never", NULL},
    {"tracepoints", OPTION_SWITCH, SETTING(tracepoints), "auto", NULL, NULL,
     "load the LTTng provider; auto does once a session daemon is running", NULL},
    {"watch", LXR_OPTION_TIME, SETTING(watch_ns), "0", NULL, "24h",
     "how often to look for a changed file and take its triggers; 0 for never", NULL},
    {"statistics", LXR_OPTION_PATH, SETTING(statistics_path), "", NULL, NULL,
     "a file that gets one line of JSON when the heap is destroyed or the process exits", NULL},
    {"sample", LXR_OPTION_BYTES, SETTING(sample_bytes), "0", NULL, "1T",
     "record an allocation's stack with LTTng once in about so many bytes; 0 for never", NULL},
    {"snapshot_on_full", LXR_OPTION_PATH, SETTING(snapshot_path), "", NULL, NULL,
     "a file that gets a heap snapshot when an allocation first fails", NULL},
    {0},
};

const lxr_option extends_option = {
    .name = EXTENDS_KEY,
    .type = LXR_OPTION_TEXT,
    .default_value = "",
    .summary = "a file or a shipped configuration that this file builds on",
};

const lxr_option plugin_path_option = {
    .name = PLUGIN_PATH_KEY,
    .type = LXR_OPTION_TEXT,
    .default_value = "",
    .summary = "directories to search for plugins first, separated by colons",
};
