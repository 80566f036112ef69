#include "file.h"

#include "base/fail.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool file_check(const char *path, lxr_error *error)
{
    struct stat status;
    bool is_new = path && lstat(path, &status) != 0;
    if (!path || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode)))
        return true;
    bool is_writable = file_finish(fopen(path, "ae"), path, error);
    if (is_writable && is_new)
        unlink(path);
    return is_writable;
}

bool file_finish(FILE *out, const char *path, lxr_error *error)
{
    bool written = out && !ferror(out);
    return (out && fclose(out) == 0 && written) ||
           fail(error, "cannot write %s: %s", path, strerror(errno));
}
