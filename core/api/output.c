#include "api/output.h"

#include "config/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_DIGITS 20

/* Follows links, so that the renaming replaces the file and not a link to it. */
static int resolve(const char *path, char resolved[PATH_MAX])
{
    struct stat status;
    if (stat(path, &status) != 0) {
        if (errno != ENOENT || !*path)
            return errno;
        return snprintf(resolved, PATH_MAX, "%s", path) < PATH_MAX ? 0 : ENAMETOOLONG;
    }
    if (!S_ISREG(status.st_mode))
        return S_ISDIR(status.st_mode) ? EISDIR : EINVAL;
    return realpath(path, resolved) ? 0 : errno;
}

void output_open(struct output *out, const char *path)
{
    struct rlimit limit;
    out->room_bytes = getrlimit(RLIMIT_FSIZE, &limit) == 0 ? limit.rlim_cur : UINT64_MAX;
    out->length = 0;
    out->file = -1;
    out->problem = resolve(path, out->path);
    if (out->problem)
        return;
    for (unsigned number = 0; out->file < 0 && !out->problem; number++) {
        (void)snprintf(out->partial_path, sizeof out->partial_path, "%s.partial%u", out->path,
                       number);
        out->file = open(out->partial_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        out->problem = out->file < 0 && errno != EEXIST ? errno : 0;
    }
}

static void flush(struct output *out)
{
    if (!out->problem && out->length > out->room_bytes)
        out->problem = EFBIG;
    for (size_t done = 0; done < out->length && !out->problem;) {
        ssize_t written = write(out->file, out->buffer + done, out->length - done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno != EINTR)
            out->problem = written ? errno : EIO;
    }
    out->room_bytes -= out->length;
    out->length = 0;
}

int output_close(struct output *out)
{
    if (out->file < 0)
        return out->problem;
    flush(out);
    if (close(out->file) != 0 && !out->problem)
        out->problem = errno;
    if (!out->problem && rename(out->partial_path, out->path) != 0)
        out->problem = errno;
    if (out->problem)
        unlink(out->partial_path);
    return out->problem;
}

static void put(struct output *out, char character)
{
    if (RARELY(out->length == sizeof out->buffer))
        flush(out);
    out->buffer[out->length++] = character;
}

void output_text(struct output *out, const char *text)
{
    while (*text)
        put(out, *text++);
}

void output_number(struct output *out, uint64_t number)
{
    char digits[MAX_DIGITS];
    size_t count = 0;
    do
        digits[count++] = (char)('0' + number % 10);
    while (number /= 10);
    while (count)
        put(out, digits[--count]);
}

/* Brackets are escaped too, for readers that find the parts of a large file by looking for them. */
void output_json_text(struct output *out, const char *text)
{
    while (*text) {
        char piece[8] = {0};
        uint32_t code;
        size_t length = utf8_decode(text, &code);
        if (!length)
            (void)snprintf(piece, sizeof piece, "\\\\x%02x", (unsigned char)*text);
        else if (code < ' ' || strchr("\"\\[]{}", *text))
            (void)snprintf(piece, sizeof piece, "\\u%04x", (unsigned char)*text);
        else
            memcpy(piece, text, length);
        output_text(out, piece);
        text += MAX(length, 1);
    }
}
