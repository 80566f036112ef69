/* Quantities for people to read: three digits and a unit. */
#ifndef LXR_TOOLS_FIGURE_H
#define LXR_TOOLS_FIGURE_H

#include <stdint.h>

struct figure {
    char text[32];
};

struct figure as_time(uint64_t time_ns);
struct figure as_bytes(uint64_t bytes);

#endif
