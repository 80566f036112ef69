/* Names for addresses in the programs that wrote a snapshot or a trace. */
#ifndef LXR_TOOLS_SYMBOLS_H
#define LXR_TOOLS_SYMBOLS_H

#include <stdint.h>

/* The files that have been opened. Zeroed, it is empty. */
struct symbols {
    struct symbol_file *files;
};

struct symbol {
    const char *name; /* NULL if it is not known. It lasts until symbols_free. */
    uint64_t offset;  /* of the address from the symbol's start */
};

/* The function or variable at `offset` in the ELF file `path`. It is not known if the file is gone,
 * is stripped or has another build ID, which is noted once on standard error; nor in a build
 * without libdw. */
struct symbol symbol_at(struct symbols *symbols, const char *path, const char *build_id,
                        uint64_t offset);

void symbols_free(struct symbols *symbols);

#endif
