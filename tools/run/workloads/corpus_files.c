/* Finds and reads the user's text files. Links to directories are followed only where the user
 * names them, so the walk cannot loop. */
#include "run/workloads/corpus.h"

#include "run/results.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SKIPS_SHOWN 5
#define CHUNK_BYTES 65536

struct walk {
    struct corpus *corpus;
    uint64_t files;
    uint64_t skips;
};

enum encoding { BYTES, UTF16_LITTLE, UTF16_BIG };

/* A file's name must not reach the terminal as control codes. */
static void complain(const char *verb, const char *path, const char *reason)
{
    fprintf(stderr, "lxr run: %s ", verb);
    for (; *path; path++)
        fputc((unsigned char)*path < ' ' || *path == 0x7f ? '?' : *path, stderr);
    fprintf(stderr, ": %s\n", reason);
}

static void skip(struct walk *walk, const char *path, const char *reason)
{
    if (walk->skips++ < SKIPS_SHOWN)
        complain("skipped", path, reason);
}

/* Spells a UTF-16 unit as UTF-8, so that both encodings give the same words. */
static void put_unit(struct corpus *corpus, unsigned unit)
{
    if (unit >= 0x800) {
        corpus_put(corpus, (unsigned char)(0xe0 | unit >> 12));
        corpus_put(corpus, 0x80 | (unit >> 6 & 0x3f));
    } else if (unit >= 0x80) {
        corpus_put(corpus, (unsigned char)(0xc0 | unit >> 6));
    }
    corpus_put(corpus, (unsigned char)(unit >= 0x80 ? 0x80 | (unit & 0x3f) : unit));
}

static void put_chunk(struct corpus *corpus, enum encoding encoding, const unsigned char *bytes,
                      size_t count)
{
    bool big = encoding == UTF16_BIG;
    for (size_t i = 0; encoding == BYTES && i < count; i++)
        corpus_put(corpus, bytes[i]);
    for (size_t i = 0; encoding != BYTES && i + 1 < count; i += 2)
        put_unit(corpus, (unsigned)bytes[i + !big] << 8 | bytes[i + big]);
}

/* Returns the length of the byte order mark. */
static size_t detect_encoding(const unsigned char *bytes, size_t count, enum encoding *encoding)
{
    *encoding = BYTES;
    if (count >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0)
        return 3;
    if (count >= 2 && memcmp(bytes, "\xff\xfe", 2) == 0)
        *encoding = UTF16_LITTLE;
    else if (count >= 2 && memcmp(bytes, "\xfe\xff", 2) == 0)
        *encoding = UTF16_BIG;
    return *encoding == BYTES ? 0 : 2;
}

/* Returns why the file gave no words, or NULL. Sets `*error` if reading failed. */
static const char *read_text(struct corpus *corpus, FILE *file, int *error)
{
    static unsigned char chunk[CHUNK_BYTES];
    size_t count = fread(chunk, 1, sizeof chunk, file);
    bool empty = count == 0;
    enum encoding encoding;
    size_t mark_bytes = detect_encoding(chunk, count, &encoding);
    if (encoding == BYTES && memchr(chunk, 0, count))
        return "it is binary, not text";
    uint64_t words_before = corpus->words;
    put_chunk(corpus, encoding, chunk + mark_bytes, count - mark_bytes);
    while (count == sizeof chunk) {
        count = fread(chunk, 1, sizeof chunk, file);
        put_chunk(corpus, encoding, chunk, count);
    }
    if (ferror(file))
        *error = errno;
    corpus_end_document(corpus);
    if (corpus->words > words_before)
        return NULL;
    return empty ? "it is empty" : "it has no words";
}

/* This and the two below return an errno value if `path` itself cannot be read. */
static int visit_file(struct walk *walk, const char *path)
{
    /* Some regular files of the kernel's would wait for data. */
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return errno;
    FILE *file = fdopen(descriptor, "r");
    if (!file)
        out_of_system_memory();
    int error = 0;
    const char *reason = read_text(walk->corpus, file, &error);
    fclose(file);
    if (reason && !error)
        skip(walk, path, reason);
    walk->files += !reason;
    return error;
}

static int visit(struct walk *walk, const char *path, bool named);

static int is_child(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int by_name(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static int visit_directory(struct walk *walk, const char *path)
{
    struct dirent **entries;
    int count = scandir(path, &entries, is_child, by_name);
    if (count < 0)
        return errno;
    const char *separator = path[strlen(path) - 1] == '/' ? "" : "/";
    for (int i = 0; i < count; i++) {
        char *child;
        if (asprintf(&child, "%s%s%s", path, separator, entries[i]->d_name) < 0)
            out_of_system_memory();
        int error = visit(walk, child, false);
        if (error)
            skip(walk, child, strerror(error));
        free(child);
        free(entries[i]);
    }
    free(entries);
    return 0;
}

static int visit(struct walk *walk, const char *path, bool named)
{
    struct stat target;
    struct stat itself;
    if (stat(path, &target) != 0 || lstat(path, &itself) != 0)
        return errno;
    if (S_ISREG(target.st_mode))
        return visit_file(walk, path);
    if (!S_ISDIR(target.st_mode))
        skip(walk, path, "it is neither a regular file nor a directory");
    else if (S_ISLNK(itself.st_mode) && !named)
        skip(walk, path, "it is a link to a directory; name it to have it followed");
    else
        return visit_directory(walk, path);
    return 0;
}

bool corpus_read(struct corpus *corpus, char *const *paths, size_t count)
{
    struct walk walk = {.corpus = corpus};
    for (size_t i = 0; i < count; i++) {
        int error = visit(&walk, paths[i], true);
        if (error) {
            complain("cannot read", paths[i], strerror(error));
            return false;
        }
    }
    if (walk.skips > SKIPS_SHOWN)
        fprintf(stderr, "lxr run: skipped %" PRIu64 " more\n", walk.skips - SKIPS_SHOWN);
    if (!corpus->words) {
        fputs("lxr run: found no text to index; name text files, directories that hold some, or "
              "nothing for generated text\n",
              stderr);
        return false;
    }
    fprintf(stderr, "lxr run: indexing %" PRIu64 " word%s from %" PRIu64 " file%s\n", corpus->words,
            corpus->words == 1 ? "" : "s", walk.files, walk.files == 1 ? "" : "s");
    return true;
}
