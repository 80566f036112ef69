/* The parts of the text report that are about a heap's memory and setting, not its pauses. */
#ifndef LXR_TOOLS_REPORT_TEXT_MEMORY_H
#define LXR_TOOLS_REPORT_TEXT_MEMORY_H

#include "report/summary.h"

#include <stdio.h>

void put_memory(FILE *out, const struct heap *heap, uint64_t origin_ns);
void put_sites(FILE *out, const struct heap *heap);
void put_config(FILE *out, const struct recorded_config *config);

#endif
