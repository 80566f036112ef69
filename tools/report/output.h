/* The forms that a report takes. The caller checks the stream for errors. */
#ifndef LXR_TOOLS_REPORT_OUTPUT_H
#define LXR_TOOLS_REPORT_OUTPUT_H

#include "report/trace.h"

#include <stdio.h>

void write_text(FILE *out, const struct trace *trace);

/* One page that needs no other file and no network. */
void write_html(FILE *out, const struct trace *trace);

/* The trace-event JSON that Perfetto and chrome://tracing open. */
void write_perfetto(FILE *out, const struct trace *trace);

#endif
