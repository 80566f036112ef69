#include "config/text.h"
#include "heap/storage.h"

#include <string.h>

static const struct interface *lookup(const struct interfaces *all, const char *name)
{
    for (size_t i = 0; i < all->count; i++)
        if (strcmp(all->entries[i].name, name) == 0)
            return &all->entries[i];
    return NULL;
}

void interfaces_admit(struct heap *heap, const lxr_plugin *provider)
{
    storage_of(heap)->interfaces.provider = provider;
}

void interfaces_complete(struct heap *heap)
{
    storage_of(heap)->interfaces.is_complete = true;
}

void interfaces_provide(struct heap *heap, const char *name, void *address, size_t bytes)
{
    struct storage *storage = storage_of(heap);
    struct interfaces *all = &storage->interfaces;
    ASSERT(!all->is_complete, "interfaces are provided in attach");
    ASSERT(all->count < MAX_INTERFACES, "the table of interfaces has room");
    if (all->provider && list_position(all->provider->provides, list_word_of(name)) < 0)
        STORAGE_FAIL(storage, "\"%s\" provides %s without saying so; add that to .provides",
                     all->provider->name, name);
    else if (lookup(all, name))
        STORAGE_FAIL(storage, "the interface %s is provided twice; rename one", name);
    else
        all->entries[all->count++] = (struct interface){name, address, bytes};
}

void *interfaces_find(struct heap *heap, const char *name, size_t bytes)
{
    struct storage *storage = storage_of(heap);
    ASSERT(storage->interfaces.is_complete, "interfaces are found in connect, and not in attach");
    const struct interface *found = lookup(&storage->interfaces, name);
    ASSERT(!found || found->bytes == bytes,
           "the provider and the user of an interface mean one struct");
    return found ? found->address : NULL;
}
