/* Reads LTTng traces from disk. */
#ifndef LXR_TOOLS_REPORT_READER_H
#define LXR_TOOLS_REPORT_READER_H

#include "report/trace.h"

#include <lxr/base.h>

/* Fills a zeroed `trace` from every trace under `directory`. Fails if that yields no lxr event.
 * Damage further on is only noted in `trace`. Call trace_free either way. */
bool read_trace(const char *directory, struct trace *trace, lxr_error *error);

#endif
