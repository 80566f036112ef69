/* Memory from the kernel, and poison for memory that is free. */
#ifndef LXR_MEMORY_H
#define LXR_MEMORY_H

#include "base/sync.h"

#define POISON_BYTE 0xDB

struct range {
    uintptr_t start;
    uintptr_t end;
};

/* Makes room for one more element in a malloc'ed array. */
bool grow_array(void *array, size_t *capacity, size_t count, size_t element_bytes);

/* Gives memory back if the array is less than a quarter full. */
void shrink_array(void *array, size_t *capacity, size_t count, size_t element_bytes);

/* Address space without access, or NULL. Core dumps, mlockall and overcommit limits ignore it. */
void *memory_reserve(size_t bytes);

/* Makes the reserved pages that the range touches writable. They read as zero, and are not resident
 * until they are written. Returns false if the kernel refuses. */
bool memory_open(uintptr_t start, size_t bytes);

/* Both at once. */
void *memory_map(size_t bytes);

/* Whether the word at `address` can be read without a fault. A system call. */
bool memory_is_readable(uintptr_t address);

/* Whether any mapping includes the page. Unlike reading it, this does not make a stack grow. */
bool memory_is_mapped(uintptr_t page);

/* Returns the whole pages in the range to the kernel; true if all of it now reads as zero. */
bool memory_discard(uintptr_t start, size_t bytes);

size_t memory_page_bytes(void);

/* Whether the process runs under AddressSanitizer, however the library itself was built. */
bool sanitizer_is_present(void);

/* Whether it runs under that, or under valgrind. */
bool memory_is_watched(void);

/* Fills the range with POISON_BYTE, and has either of them report any use of it. */
void memory_poison(uintptr_t start, size_t bytes);
void memory_unpoison(uintptr_t start, size_t bytes);

#endif
