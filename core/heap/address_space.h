/* The heap's mappings. Address space is reserved without access for the largest size that the heap
 * may reach, and opened for writing as the spaces advance into it, together with the entries that
 * side tables and arrays have for it. Nothing is closed again, so stale entries stay readable. */
#ifndef LXR_ADDRESS_SPACE_H
#define LXR_ADDRESS_SPACE_H

#include "heap/heap.h"

#define MAX_TABLES 20
#define MAX_MAPPINGS 96

struct storage;

/* How much to reserve. */
struct address_plan {
    size_t block_bytes;
    size_t large_bytes;
    bool crowded; /* the process has so many heaps that mappings have to be saved */
};

struct address_space {
    struct address_plan plan;
    size_t huge_bytes; /* the size of a huge page, or 0 if none are wanted */
    struct lock lock;  /* of opening */
    struct table {
        const char *name;
        uintptr_t base;
        unsigned shift;
        bool is_sparse;
    } tables[MAX_TABLES];
    size_t table_count;
    struct mapping {
        uintptr_t start;
        size_t bytes;
    } mappings[MAX_MAPPINGS];
    size_t mapping_count;
    /* Each is opened in step with its part. */
    struct area {
        uintptr_t start;
        size_t bytes;
        size_t open_bytes;
        enum part part;
    } areas[MAX_MAPPINGS];
    size_t area_count;
};

/* Plans for a heap of `*max_bytes` beside `heaps` others. It lowers `*max_bytes` if that is allowed
 * and the process would otherwise be left with too little address space. */
struct address_plan address_space_plan(uint64_t *max_bytes, bool may_lower, size_t heaps);

/* Failures set the storage's `problem`. */
void address_space_reserve(struct storage *storage, struct address_plan plan, size_t huge_bytes);
void address_space_note_refusal(struct storage *storage);
void address_space_release(struct storage *storage);

/* The services of the same names, in struct services. */
void *address_space_map(struct heap *heap, size_t bytes);
void *address_space_array(struct heap *heap, enum part part, size_t bytes);
uintptr_t address_space_table(struct heap *heap, const char *name, unsigned shift);
struct bitmap address_space_sparse_bitmap(struct heap *heap, const char *name);
struct channel *address_space_channel(struct heap *heap, const char *name, unsigned flags);
bool address_space_open(struct heap *heap, enum part part, uintptr_t end);

/* The size of the side tables for that much object memory. */
uint64_t table_bytes(const struct address_space *space, uint64_t object_bytes);

#endif
