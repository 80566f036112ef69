/* Finds the CTF traces below a directory, and sees what is wrong with them before
 * libbabeltrace2 does, whose messages name no remedy. */
#ifndef LXR_TOOLS_REPORT_FOLDERS_H
#define LXR_TOOLS_REPORT_FOLDERS_H

#include "report/memory.h"

#include <lxr/base.h>

#define LIVE_REMEDY "run `lttng stop`, or wait for `lxr trace` to end"

struct folders {
    LIST(char *) paths; /* those with a file named `metadata` */
    bool are_live;      /* some process has such a file open for writing */
};

/* Fills zeroed `folders`, with none if there are none. Call folders_free either way. */
bool folders_find(struct folders *folders, const char *directory, lxr_error *error);

void folders_free(struct folders *folders);

/* Fills `error` with "cannot read the trace in FOLDER: CAUSE", and returns false. */
bool fail_to_read(lxr_error *error, const char *folder, const char *cause);

#endif
