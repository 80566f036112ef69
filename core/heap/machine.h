/* What the process may use: the machine's memory and processors, within its cgroups' limits. */
#ifndef LXR_MACHINE_H
#define LXR_MACHINE_H

#include <stdint.h>

uint64_t machine_memory_bytes(void);
uint64_t machine_processors(void);

#endif
