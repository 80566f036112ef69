/* The configuration that a heap ran with, as its `lxr:config` event gives it. */
#ifndef LXR_TOOLS_REPORT_RECORDED_CONFIG_H
#define LXR_TOOLS_REPORT_RECORDED_CONFIG_H

#include "report/event.h"

struct setting {
    const struct name *key; /* as "heap.size" */
    const struct name *value;
};

struct recorded_config {
    uint64_t time_ns;
    const struct name *path; /* "" without a file */
    const struct name *text;
    LIST(struct setting) settings; /* by section, as printed */
};

/* Passes over lines that it does not understand. The caller frees `settings.items`. */
struct recorded_config recorded_config_read(struct names *names, const struct event *event);

/* The value of a key, safe to show; or NULL if `config` is NULL or lacks the key. */
const char *recorded_value(const struct recorded_config *config, const char *key);

#endif
