/* Writes a large file through a small buffer. The file gets its name only once it is complete, so a
 * failure leaves whatever had that name before. */
#ifndef LXR_OUTPUT_H
#define LXR_OUTPUT_H

#include "base/sync.h"

#include <limits.h>

struct output {
    int file;
    int problem;         /* the first errno value; once it is set, nothing more is written */
    uint64_t room_bytes; /* under RLIMIT_FSIZE, beyond which a write would end the process */
    size_t length;
    char path[PATH_MAX];
    char partial_path[PATH_MAX + 32];
    char buffer[64 * KIB];
};

/* Sets `problem` if it fails, to EINVAL if `path` names a device, pipe or socket. */
void output_open(struct output *out, const char *path);

/* Renames the file, or removes it if there was a problem. Returns `problem`. */
int output_close(struct output *out);

void output_text(struct output *out, const char *text);
void output_number(struct output *out, uint64_t number);

/* `text` as it stands between the quotes of a JSON string. A byte that is not UTF-8 reads \xNN. */
void output_json_text(struct output *out, const char *text);

#endif
