/* Real heaps for the tests of triggers and observers. They find the triggers `spy`, `other-spy`
 * and the examples. */
#ifndef LXR_TESTS_TRIGGERS_LIVE_H
#define LXR_TESTS_TRIGGERS_LIVE_H

#include "support/rig.h"
#include "support/suite.h"
#include "triggers/spy.h"

#include <string.h>

#define CONF(name) BUILD_DIR "/share/lxr/conf/" name ".ini"

/* Formats into a buffer that lasts until the thread's next call. */
const char *text_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The overrides `more`, followed by those that make `spy` the only trigger; as from text_of. */
const char *with_spy(const char *more, struct spy *spy);
const char *with_two_spies(struct spy *spy, struct spy *other);

/* `config` may be NULL. live_open attaches, and fails the test on an error. */
lxr_heap *live_create(const char *config, const char *set, lxr_error *error);
struct rig *live_open(const char *config, const char *set);

/* Runs `body` on that many threads at once, the caller's included. */
void on_threads(struct rig *r, unsigned count, void (*body)(struct rig *, void *), void *arg);

/* The pauses that this much garbage causes. */
uint64_t pauses_in(struct rig *r, size_t bytes);

/* Leaves that much mature garbage in rings, given pauses more often than every 512K. */
void drop_rings(struct rig *r, size_t bytes);

/* Works in a fresh folder until the test ends. */
void add_scratch_fixture(TCase *tests);

/* Replaces a file in one step, as an editor does; and reads one into a buffer like text_of's. */
void save(const char *path, const char *text);
const char *contents(const char *path);

#define REQUIRE_TEXT(text, part)                                                                   \
    ck_assert_msg(strstr(text, part), "no \"%s\" in: %.900s", part, text)

#endif
