/* The few figures by which two heaps are compared. */
#ifndef LXR_TOOLS_REPORT_OVERVIEW_H
#define LXR_TOOLS_REPORT_OVERVIEW_H

#include "report/summary.h"

struct measure {
    const char *title;
    const char *key; /* in JSON */
    enum { AS_COUNT, AS_TIME, AS_BYTES, AS_PERCENT } unit;
    double value;
};

#define MEASURE_COUNT 16

struct overview {
    struct measure measures[MEASURE_COUNT];
};

struct overview overview_of(const struct summary *summary);

#endif
