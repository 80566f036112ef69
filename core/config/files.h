/* Reads a configuration file or a shipped configuration, after those that it extends. */
#ifndef LXR_CONFIG_FILES_H
#define LXR_CONFIG_FILES_H

#include "config/script.h"

enum { MAX_FILES = 16 };

/* The file that was named, then the one that it extends, and so on. Starts zeroed. */
struct file_chain {
    const char *paths[MAX_FILES]; /* absolute, or a shipped name with its prefix */
    size_t count;
};

/* Appends a layer to `script` for each file, starting with the one that extends no other. */
bool files_read(struct script *script, const char *name, struct file_chain *chain,
                lxr_error *error);

#endif
