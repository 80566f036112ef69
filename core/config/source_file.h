/* Brings a configuration file from the disk into UTF-8. */
#ifndef LXR_CONFIG_SOURCE_FILE_H
#define LXR_CONFIG_SOURCE_FILE_H

#include "config/script.h"

/* Fills `source` from the file at `path`, and `*absolute` with its full path. */
bool source_read(struct pool *pool, const char *path, struct ini_source *source,
                 const char **absolute, lxr_error *error);

/* The source as one string with "\n" for every kind of line end, or NULL. UTF-16 and UTF-32
 * become UTF-8; the bytes of other encodings stay, for comments may hold them. */
char *source_decode(struct pool *pool, const struct ini_source *source, lxr_error *error);

/* `path` made absolute against `directory`, or if that is NULL the working directory. Links are
 * kept, so that a watched path follows a link that is replaced. NULL on failure. */
const char *source_path(struct pool *pool, const char *directory, const char *path,
                        lxr_error *error);

#endif
