/* Stands in for symbols.c in a build without libdw. Addresses are then shown as offsets in files.
 */
#include "symbols.h"

struct symbol symbol_at(struct symbols *symbols, const char *path, const char *build_id,
                        uint64_t offset)
{
    (void)symbols, (void)path, (void)build_id, (void)offset;
    return (struct symbol){0};
}

void symbols_free(struct symbols *symbols)
{
    (void)symbols;
}
