/* A part of a trace, as `--from` and `--to` choose it. */
#ifndef LXR_TOOLS_REPORT_WINDOW_H
#define LXR_TOOLS_REPORT_WINDOW_H

#include "report/trace.h"

/* Counted from the start of the trace. */
struct window {
    uint64_t from_ns;
    uint64_t to_ns;
};

#define WHOLE_TRACE ((struct window){0, UINT64_MAX})

#define WINDOW_USAGE                                                                               \
    "  --from TIME      leave out what came before this time, such as 1.5s, in the trace\n"        \
    "  --to TIME        leave out what came after it\n"

/* Drops what lies outside the window, but keeps whole each pause that reaches into it. Times still
 * count from the start of the trace. Fails if no heap is left. */
bool trace_crop(struct trace *trace, struct window window, lxr_error *error);

#endif
