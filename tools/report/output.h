/* The forms that a report takes. The caller checks the stream for errors. */
#ifndef LXR_TOOLS_REPORT_OUTPUT_H
#define LXR_TOOLS_REPORT_OUTPUT_H

#include "report/trace.h"

#include <lxr/base.h>
#include <stdio.h>

void write_text(FILE *out, const struct trace *trace);

/* Sets the heaps with the longest pauses of two traces side by side. */
void write_comparison(FILE *out, const struct trace *trace, const struct trace *other);

/* The text's figures. `other` may be NULL. */
bool write_json(FILE *out, const struct trace *trace, const struct trace *other, lxr_error *error);

/* The sampled allocations, a line for each stack, as flame graphs take them. */
void write_folded(FILE *out, const struct trace *trace);

/* One page that needs no other file and no network. */
void write_html(FILE *out, const struct trace *trace);

/* The trace-event JSON that Perfetto and chrome://tracing open. */
void write_perfetto(FILE *out, const struct trace *trace);

#endif
