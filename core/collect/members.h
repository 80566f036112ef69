/* Wires the plugins that use the internal headers to the heap, to one another and to the plan. */
#ifndef LXR_MEMBERS_H
#define LXR_MEMBERS_H

#include "collect/policies.h"
#include "config/config.h"
#include "threads/mutator.h"

#define MAX_MEMBERS 32
#define MAX_TASKS 64

struct collector;

/* A member is the core, or a plugin with a struct component. Fixed once they have connected. */
struct members {
    struct member {
        const struct component *vtable;
        void *state;
        const char *name;
    } all[MAX_MEMBERS];
    size_t count;

    /* A member's work in a phase. Those of phase `i` start at `first_task[i]`. */
    struct task {
        const struct member *member;
        const struct phase *phase;
    } tasks[MAX_TASKS];
    size_t first_task[MAX_PHASES + 1];

    const struct plan *plan;
    const struct controller *controller; /* may be NULL, as may the next */
    const struct pacing *pacing;
    struct supplies supplies;
};

bool members_attach(struct collector *collector, const struct config *config, lxr_error *error);

/* In a pause: checks the invariants of the core and of every plugin. */
void members_check(struct collector *collector);

void members_close(const struct members *members);

#endif
