/* Memory from the kernel, and poison for memory that is free. */
#ifndef LXR_MEMORY_H
#define LXR_MEMORY_H

#include "kit/sync.h"

#define HUGE_PAGE_BYTES (2 * MIB)
#define POISON_BYTE 0xDB

/* Zeroed address space that costs nothing until it is touched, or NULL. */
void *memory_reserve(size_t bytes);

/* Returns the whole pages in the range to the kernel; true if all of it now reads as zero. */
bool memory_discard(uintptr_t start, size_t bytes);

size_t memory_page_bytes(void);

/* Whether the process runs under AddressSanitizer, however the library itself was built. */
bool sanitizer_is_present(void);

/* Fills the range with POISON_BYTE, and has AddressSanitizer report any use of it. */
void memory_poison(uintptr_t start, size_t bytes);
void memory_unpoison(uintptr_t start, size_t bytes);

#endif
