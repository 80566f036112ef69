/* One baton over all threads: only its holder runs, and it changes hands only at yield points. The
 * clock is virtual, so a run is a function of its script or its seed.
 *
 * The thread that begins a schedule is its director. When it has to wait under a script, the others
 * take turns, each until it waits too. */
#ifndef LXR_TESTS_SCHEDULE_H
#define LXR_TESTS_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>

struct actor;

/* Begin before the heap is created, and end before it is destroyed. The end lets all threads run
 * freely, and returns a digest of who reached which point, and when. */
void schedule_begin(void);
uint64_t schedule_end(void);

/* From here the seed decides who runs, who stalls, and how fast time passes. */
void schedule_at_random(uint64_t seed);

/* From here the baton moves on at every point. */
void schedule_in_lockstep(void);

/* A yield point of the test's own. "wait" says that the thread cannot go on by itself. */
void schedule_point(const char *point);

/* How often any thread has reached the point. */
uint64_t visits(const char *point);

/* A thread that will call `body(arg)` once it gets the baton. */
struct actor *actor_new(void (*body)(void *), void *arg);

/* The first of the collector's threads with that name, such as "lxr-concurrent". */
struct actor *actor_named(const char *name);

/* Runs the actor alone until it next reaches the point, and leaves it there. Fails the test if it
 * ends or is stuck before that. Its last point is "end". */
void run_until(struct actor *actor, const char *point);

/* Waits until the actor has ended. */
void actor_await(const struct actor *actor);

#endif
