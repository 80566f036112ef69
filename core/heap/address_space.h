/* The heap's mappings: the objects, side tables and packets, and how much of them is in memory. */
#ifndef LXR_ADDRESS_SPACE_H
#define LXR_ADDRESS_SPACE_H

#include "core.h"

extern const struct services core_services;

/* The largest heap, up to `max_bytes`, that leaves the process most of its address space. */
uint64_t address_space_affords(uint64_t max_bytes);

/* Failures set `ran_out`. */
void address_space_reserve(lxr_heap *heap);
void address_space_release(lxr_heap *heap);

/* Committed object memory that the heap's size no longer justifies. */
size_t excess_bytes(const lxr_heap *heap);

/* Decommits a part of that, small enough not to hold up a pause, and returns its size. */
size_t trim_some(lxr_heap *heap);

uint64_t table_bytes(const lxr_heap *heap);

#endif
