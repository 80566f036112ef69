/* What the kernel says of the process: the memory and processors that it may use, within its
 * cgroups' limits, and its threads. */
#ifndef LXR_MACHINE_H
#define LXR_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

uint64_t machine_memory_bytes(void);
uint64_t machine_processors(void);

/* The size of a transparent huge page, or 0 if the kernel has none. */
uint64_t machine_huge_page_bytes(void);

/* The kernel's number for the calling thread. These functions keep errno, and do not allocate. */
uint32_t machine_thread_id(void);
bool machine_thread_exists(uint32_t id);

/* True also if it cannot be told. */
bool machine_thread_is_asleep(uint32_t id);

/* The threads of the process that have not ended, or UINT64_MAX if it cannot be told. */
uint64_t machine_thread_count(void);

/* What the whole process has used. The second is 0 if it cannot be told. */
uint64_t machine_cpu_ns(void);
uint64_t machine_resident_bytes(void);

#endif
