/* The folders that `lxr trace` fills and cleans up. */
#ifndef LXR_TOOLS_TRACE_FOLDER_H
#define LXR_TOOLS_TRACE_FOLDER_H

#include <limits.h>
#include <lxr/base.h>

/* Where the trace goes. */
struct output {
    const char *given;
    char absolute[PATH_MAX];
    bool created;
};

/* Makes the folder `given`, or accepts it if it is empty. */
bool output_prepare(struct output *output, lxr_error *error);

/* Undoes a successful output_prepare, and what LTTng has put there since. */
void output_discard(const struct output *output);

/* How many files and folders it holds now. */
size_t output_count(const struct output *output);

/* Removes as much as it can, and follows no link. */
void remove_tree(const char *path);

#endif
