/* Walks the directory, and checks the start and the length of each metadata file. */
#include "report/folders.h"

#include "base/fail.h"
#include "report/names.h"

#include <babeltrace2/babeltrace.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define METADATA_MAGIC 0x75D11D57 /* starts each packet of metadata */
#define CTF_2_RECORD_START 0x1e   /* starts CTF 2 metadata that is not in packets */

struct __attribute__((packed)) metadata_header {
    uint32_t magic;
    uint8_t uuid_and_checksum[20];
    uint32_t content_bits;
    uint32_t packet_bits;
    uint8_t schemes[3];
    uint8_t major_version;
};

/* The names of a trace's folders are no more trusted than its contents. */
bool fail_to_read(lxr_error *error, const char *folder, const char *cause)
{
    char *shown = printable_copy(folder);
    fail(error, "cannot read the trace in %s: %s", shown, cause);
    free(shown);
    return false;
}

/* The kernel refuses a read lease on a file that is open for writing. Only the file's owner and
 * root can ask. A writer that arrives during the lease would raise SIGIO. */
static bool is_being_written(int file)
{
    signal(SIGIO, SIG_IGN);
    if (fcntl(file, F_SETLEASE, F_RDLCK) != 0)
        return errno == EAGAIN;
    fcntl(file, F_SETLEASE, F_UNLCK);
    return false;
}

static bool is_cut_short(int file, off_t file_bytes)
{
    struct metadata_header header;
    off_t end = 0;
    while (pread(file, &header, sizeof header, end) == sizeof header &&
           header.magic == METADATA_MAGIC && header.packet_bits >= CHAR_BIT)
        end += header.packet_bits / CHAR_BIT;
    return end > file_bytes;
}

static bool is_ctf_2(int file)
{
    struct metadata_header header = {0};
    return pread(file, &header, sizeof header, 0) > 0 &&
           (header.magic == METADATA_MAGIC ? header.major_version == 2
                                           : *(uint8_t *)&header == CTF_2_RECORD_START);
}

/* Returns NULL if the file looks sound. */
static const char *metadata_problem(int file, off_t file_bytes, bool is_live)
{
    bool is_whole = file_bytes > 0 && !is_cut_short(file, file_bytes);
    if (!is_whole && is_live)
        return "its session is still recording, and has not written it out yet; " LIVE_REMEDY;
    if (file_bytes == 0)
        return "its metadata is empty; if its session is still recording, " LIVE_REMEDY;
    if (!is_whole)
        return "its metadata is cut short; copy or record it again";
    /* CTF 2 came with version 1 of the library's message protocol. */
    if (is_ctf_2(file) && bt_get_maximal_mip_version() == 0)
        return "it is in the format CTF 2; install libbabeltrace2 2.1 or later, which reads that";
    return NULL;
}

static bool add_if_trace(struct folders *folders, const char *path, lxr_error *error)
{
    char metadata[PATH_MAX];
    struct stat status;
    if (snprintf(metadata, sizeof metadata, "%s/metadata", path) >= PATH_MAX ||
        stat(metadata, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    int file = open(metadata, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return fail_to_read(error, path, strerror(errno));
    bool is_live = is_being_written(file);
    const char *problem = metadata_problem(file, status.st_size, is_live);
    close(file);
    folders->are_live |= is_live;
    LIST_ADD(folders->paths, granted(strdup(path)));
    return !problem || fail_to_read(error, path, problem);
}

/* LTTng writes a trace per user, process, snapshot or rotation, at various depths. */
bool folders_find(struct folders *folders, const char *directory, lxr_error *error)
{
    char *roots[] = {(char *)directory, NULL};
    FTS *walk = access(directory, R_OK) ? NULL : fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!walk)
        return fail_to_read(error, directory, strerror(errno));
    bool sound = true;
    for (const FTSENT *entry; sound && (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_DNR)
            sound = fail_to_read(error, entry->fts_path, strerror(entry->fts_errno));
        else if (entry->fts_info == FTS_D)
            sound = add_if_trace(folders, entry->fts_path, error);
        else if (entry->fts_level == FTS_ROOTLEVEL && entry->fts_info != FTS_DP)
            sound = fail_to_read(error, directory, "it is a file; name the directory of a trace");
    }
    fts_close(walk);
    return sound;
}

void folders_free(struct folders *folders)
{
    for (size_t i = 0; i < folders->paths.count; i++)
        free(folders->paths.items[i]);
    free(folders->paths.items);
}
