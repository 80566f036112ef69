/* The files that a command writes. */
#ifndef LXR_TOOLS_FILE_H
#define LXR_TOOLS_FILE_H

#include <lxr/base.h>
#include <stdio.h>

/* Before long work: whether the file could be written. It changes nothing. `path` may be NULL. */
bool file_check(const char *path, lxr_error *error);

/* Closes the result of fopen, which may be NULL. Fails if anything was not written. */
bool file_finish(FILE *out, const char *path, lxr_error *error);

#endif
