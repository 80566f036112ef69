/* Loads whatever a search path holds. */
#include "config/catalog.h"

#include "config/text.h"

struct catalog catalog_open(struct pool *pool, const struct search_path *search)
{
    const struct found_name *names = search_names(pool, search);
    size_t capacity = 0;
    for (const struct found_name *found = names; found; found = found->next)
        capacity++;
    struct catalog catalog = {pooled_array(pool, capacity, sizeof *catalog.entries), 0};
    for (const struct found_name *found = names; found && catalog.entries; found = found->next) {
        struct catalog_entry entry = {.name = found->name};
        lxr_error error = {0};
        if (!module_find(pool, search, 0, entry.name, &entry.module, &error)) {
            make_printable(error.message);
            if (!(entry.fault = pooled_format(pool, "%s", error.message)))
                break;
        }
        catalog.entries[catalog.count++] = entry;
    }
    return catalog;
}

void catalog_close(struct catalog *catalog)
{
    while (catalog->count > 0)
        module_close(&catalog->entries[--catalog->count].module);
}
