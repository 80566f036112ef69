/* Reads LTTng traces from disk. */
#ifndef LXR_TOOLS_REPORT_READER_H
#define LXR_TOOLS_REPORT_READER_H

#include "report/window.h"

#include <lxr/base.h>

/* Fills a zeroed `trace` from every trace under `directory`, and crops it. Fails if that yields no
 * lxr event. Damage further on is only noted in `trace`. Call trace_free either way.
 *
 * It returns in a child process, as guard.h explains, so call it before writing any output. */
bool read_trace(const char *directory, struct window window, struct trace *trace, lxr_error *error);

#endif
