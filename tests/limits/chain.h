/* Ten million of the smallest objects, each linked to the next. */
#ifndef LXR_TESTS_CHAIN_H
#define LXR_TESTS_CHAIN_H

#include "support/rig.h"

struct link {
    lxr_header header;
    struct link *next;
};

#define CHAIN_LINKS 10000000
#define CHAIN_BYTES (CHAIN_LINKS * sizeof(struct link))
#define CHAIN_HEAP "heap.size=200M;heap.huge_pages=yes"

/* Builds a list or a ring in the root `head`. */
void chain_build(struct rig *r, struct link **head, bool ring);
bool chain_is_intact(const struct link *head, bool ring);

#endif
