/* What the configuration tests share. */
#ifndef LXR_TESTS_CONFIG_SUPPORT_H
#define LXR_TESTS_CONFIG_SUPPORT_H

#include "config/config.h"
#include "support/suite.h"

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* Overrides that make `sample` the one trigger. */
#define WITH_SAMPLE "collector.plugin_path='" FIXTURE_DIR "';collector.triggers=sample;"

/* A suite of one case, whose tests each run in a new, empty working directory. */
Suite *scratch_suite(const char *name, TCase **tests);

void write_bytes(const char *path, const void *bytes, size_t count);
void write_text(const char *path, const char *text);

/* Copies at most `limit_bytes`. */
void copy_file(const char *from, const char *to, size_t limit_bytes);

/* `name` in the working directory, valid until the next call. */
const char *in_scratch(const char *name);

/* These use the environment. A `text` that is not NULL is first written to t.ini. */
struct config *load_good(const char *text, const char *set);
void expect_refusal(const char *text, const char *set, const char *expected);

struct config *load_sources(struct config_sources sources);
void expect_sources_refused(struct config_sources sources, const char *expected);
void expect_in(const char *text, const char *expected);

/* Asserts that the two print alike, and frees them. */
void expect_same(struct config *a, struct config *b);

/* The last instance of that kind, or NULL. */
const struct instance *last_of_kind(const struct config *config, lxr_kind kind);

/* The state of the plugin `name`, or NULL if it is not listed. */
void *state_of(const struct config *config, const char *name);

#endif
