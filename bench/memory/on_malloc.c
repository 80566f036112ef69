/* malloc has no heap to size, no threads to attach and no statistics to give. */
#include "run/memory.h"

#include <stdio.h>

bool memory_start(const struct options *options, void *roots, size_t count)
{
    (void)roots;
    (void)count;
    if (!options->config && !options->set && !options->live)
        return true;
    fputs("lxr run: --config, --set and --live need a collector; leave them out\n", stderr);
    return false;
}

void memory_stop(void)
{
}

mutator *memory_attach(void)
{
    return NULL;
}

void memory_detach(mutator *m)
{
    (void)m;
}

void memory_blocking(mutator *m, void *(*wait)(void *), void *argument)
{
    (void)m;
    wait(argument);
}

uint64_t memory_live_bytes(mutator *m)
{
    (void)m;
    abort(); /* memory_start refuses --live */
}

void memory_measure(struct results *results)
{
    (void)results;
}
