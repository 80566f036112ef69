/* The types and limits that all of lxr's headers share. */
#ifndef LXR_BASE_H
#define LXR_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define LXR_BEGIN_DECLARATIONS extern "C" {
#define LXR_END_DECLARATIONS }
#else
#define LXR_BEGIN_DECLARATIONS
#define LXR_END_DECLARATIONS
#endif

#define LXR_API __attribute__((visibility("default")))

/* These enclose inline code, whose names, such as `value`, the program may have declared too. */
#define LXR_BEGIN_SHADOWING_                                                                       \
    _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wshadow\"")
#define LXR_END_SHADOWING_ _Pragma("GCC diagnostic pop")

typedef struct lxr_heap lxr_heap;
typedef struct lxr_mutator lxr_mutator;
typedef struct lxr_visitor lxr_visitor;

/* The first member of every object. A reference is its address. */
typedef struct lxr_header {
    uint32_t gc;   /* the collector's */
    uint32_t user; /* the program's own */
} lxr_header;

/* A type of one heap, from lxr_type_define. */
typedef uint32_t lxr_type;
#define LXR_NO_TYPE 0U

#define LXR_MAX_TYPES 32000
#define LXR_MAX_HEAP_BYTES (1ULL << 40)

/* Why a call failed: the place, the cause and the remedy, on one line of UTF-8. */
typedef struct lxr_error {
    char message[512];
    uint64_t reserved[8];
} lxr_error;

#endif
