/* The interfaces that the plugins and the core have provided, by name. See component.h. */
#ifndef LXR_INTERFACES_H
#define LXR_INTERFACES_H

#include "heap/heap.h"

#define MAX_INTERFACES 48

struct interfaces {
    struct interface {
        const char *name;
        void *address;
        size_t bytes;
    } entries[MAX_INTERFACES];
    size_t count;
    const lxr_plugin *provider; /* the plugin that is attaching; NULL for the core */
    bool is_complete;
};

/* Names the plugin that is about to attach, whose descriptor must list what it provides. */
void interfaces_admit(struct heap *heap, const lxr_plugin *provider);

/* All plugins have attached: providing ends, and finding begins. */
void interfaces_complete(struct heap *heap);

/* The services of the same names, in struct services. */
void interfaces_provide(struct heap *heap, const char *name, void *address, size_t bytes);
void *interfaces_find(struct heap *heap, const char *name, size_t bytes);

#endif
