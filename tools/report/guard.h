/* Keeps the command alive while libbabeltrace2 reads: some damaged traces make that library abort,
 * or loop for ever.
 *
 * The command goes on in a child process, and the parent only waits and passes on its status. If
 * the child dies while it reads, the parent forks another, which stops just before that place. */
#ifndef LXR_TOOLS_REPORT_GUARD_H
#define LXR_TOOLS_REPORT_GUARD_H

#include <lxr/base.h>

struct guard;

/* Returns in a child, perhaps in a second one later, so write no output before guard_end. Returns
 * NULL and fills `error` if there can be no child. */
struct guard *guard_begin(lxr_error *error);

/* Call before each piece of work in the library. `traces` is how many it opens, which earns it more
 * time. Returns NULL if it may go ahead; or else what that piece did to an earlier child. */
const char *guard_step(struct guard *guard, size_t traces);

void guard_end(struct guard *guard);

#endif
