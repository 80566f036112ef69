/* Reading, encodings and line ends. */
#include "config/source_file.h"

#include "base/fail.h"
#include "config/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define TOO_LARGE "is larger than 1 MiB, too large for a configuration; name an INI file"

const char *source_path(struct pool *pool, const char *directory, const char *path,
                        lxr_error *error)
{
    if (*path == '/')
        return pooled_format(pool, "%s", path);
    char working[PATH_MAX];
    if (!directory && !(directory = getcwd(working, sizeof working))) {
        fail(error, "cannot find the working directory (%m); give an absolute path");
        return NULL;
    }
    while (strncmp(path, "./", 2) == 0)
        path += 1 + strspn(path + 1, "/");
    return pooled_format(pool, "%s/%s", strcmp(directory, "/") == 0 ? "" : directory, path);
}

static bool check_file_type(const struct stat *status, lxr_error *error)
{
    if (S_ISDIR(status->st_mode))
        return fail(error, "is a directory; name an INI file");
    bool null_device = S_ISCHR(status->st_mode) && status->st_rdev == makedev(1, 3);
    if (!S_ISREG(status->st_mode) && !S_ISFIFO(status->st_mode) && !null_device)
        return fail(error, "is not a regular file; name an INI file");
    return status->st_size <= MAX_SOURCE_BYTES || fail(error, TOO_LARGE);
}

static bool read_all(struct pool *pool, int file, struct ini_source *source, lxr_error *error)
{
    struct stat status;
    if (fstat(file, &status) != 0 || fcntl(file, F_SETFL, 0) != 0)
        return fail(error, "cannot be read: %m");
    if (!check_file_type(&status, error))
        return false;
    /* Pipes and the files of /proc have no size. */
    size_t limit = status.st_size > 0 ? (size_t)status.st_size : MAX_SOURCE_BYTES;
    char *bytes = pooled_array(pool, limit + 1, 1);
    if (!bytes)
        return false;
    size_t count = 0;
    for (ssize_t got; (got = read(file, bytes + count, limit + 1 - count)) != 0;) {
        if (got < 0 && errno != EINTR)
            return fail(error, "cannot be read: %m");
        count += got < 0 ? 0 : (size_t)got;
        if (count > limit)
            return fail(error,
                        count > MAX_SOURCE_BYTES ? TOO_LARGE : "grew while it was read; try again");
    }
    source->bytes = bytes;
    source->byte_count = count;
    return count > 0 || !S_ISFIFO(status.st_mode) ||
           fail(error, "is a pipe with nothing to read; name an INI file");
}

bool source_read(struct pool *pool, const char *path, struct ini_source *source,
                 const char **absolute, lxr_error *error)
{
    if (!*path)
        return fail(error, "the name of the configuration file is empty; name an INI file");
    source->name = path_tail(path);
    /* Without O_NONBLOCK, a pipe that has no writer would hang the call. */
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (file < 0)
        return fail(error, "%s: cannot be opened: %m; check the path", source->name);
    bool read = read_all(pool, file, source, error);
    close(file);
    if (!read || !(*absolute = source_path(pool, NULL, path, error)))
        return fail_within(error, "%s: ", source->name);
    source->directory = pooled_copy(pool, *absolute, (size_t)(strrchr(*absolute, '/') - *absolute));
    return source->directory != NULL;
}

struct encoding {
    size_t unit_bytes;
    bool big_endian;
};

static uint32_t read_unit(const char *at, struct encoding encoding)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unit_bytes; i++)
        unit = unit << 8 | (unsigned char)at[encoding.big_endian ? i : encoding.unit_bytes - 1 - i];
    return unit;
}

/* Any valid file starts with a byte-order mark, a no-break space or an ASCII character. */
static struct encoding detect_encoding(const struct ini_source *source)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        uint32_t first =
            source->byte_count < wide[i].unit_bytes ? 0 : read_unit(source->bytes, wide[i]);
        if (first == 0xFEFF || (first > 0 && first <= 0xA0))
            return wide[i];
    }
    return (struct encoding){1, false};
}

/* What is no character comes out as invalid UTF-8, which only a comment may hold. */
static char *put_utf8(char *out, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xC0, 0xE0, 0xF0};
    if (code > 0x10FFFF)
        code = 0xD800;
    unsigned trailing = (unsigned)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[trailing] | code >> 6 * trailing);
    while (trailing-- > 0)
        *out++ = (char)(0x80 | (code >> 6 * trailing & 0x3F));
    return out;
}

/* Returns false at a NUL or a partial unit, having written all before it. */
static bool transcode(const struct ini_source *source, char *out)
{
    struct encoding encoding = detect_encoding(source);
    size_t step = encoding.unit_bytes;
    size_t at = 0;
    for (; at + step <= source->byte_count; at += step) {
        uint32_t code = read_unit(source->bytes + at, encoding);
        if (code == 0)
            return false;
        if (step == 2 && (code & 0xFC00) == 0xD800 && at + 4 <= source->byte_count) {
            uint32_t low = read_unit(source->bytes + at + 2, encoding);
            if ((low & 0xFC00) == 0xDC00) {
                code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
                at += 2;
            }
        }
        if (step == 1)
            *out++ = (char)code;
        else
            out = put_utf8(out, code);
    }
    return at == source->byte_count;
}

static size_t line_end_bytes(const char *at)
{
    static const char *const ends[] = {"\r\n", "\n", "\r", "\xC2\x85", "\u2028", "\u2029"};
    for (size_t i = 0; i < sizeof ends / sizeof *ends; i++)
        if (*at == *ends[i] && strncmp(at, ends[i], strlen(ends[i])) == 0)
            return strlen(ends[i]);
    return 0;
}

/* Also blanks the end-of-file mark of DOS, and the no-break space of the Western code pages where
 * it is part of no other character. Returns the number of lines. */
static unsigned unify_line_ends(char *text)
{
    unsigned lines = 1;
    char *out = text;
    while (*text) {
        size_t length = line_end_bytes(text);
        bool follows_ascii = (unsigned char)out[-1] < 0x80;
        if (length)
            *out++ = '\n';
        else if ((*text == '\xA0' && follows_ascii) || (*text == '\x1A' && !text[1]))
            *out++ = ' ';
        else
            *out++ = *text;
        lines += length != 0;
        text += length ? length : 1;
    }
    *out = '\0';
    return lines;
}

char *source_decode(struct pool *pool, const struct ini_source *source, lxr_error *error)
{
    /* A NUL stands before the text too, so that every byte has a predecessor. */
    char *text = pooled_array(pool, source->byte_count + 1, 2);
    if (!text)
        return NULL;
    bool complete = transcode(source, ++text);
    unsigned lines = unify_line_ends(text);
    if (complete)
        return text;
    fail(error, "%s:%u: a NUL or half a character, so this is not text; save it as UTF-8",
         source->name, lines);
    return NULL;
}
