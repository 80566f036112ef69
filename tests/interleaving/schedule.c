/* The scheduler behind the collector's yield points. The baton guards all its state. */
#include "interleaving/schedule.h"

#include "base/sync.h"
#include "support/random.h"
#include "support/require.h"

#include <pthread.h>
#include <semaphore.h>
#include <string.h>

#define MAX_ACTORS 16
#define MAX_POINTS 96
#define TICK_NS 1000
#define MAX_STALL_POINTS 2000

/* With this many waits in a row, and no other point between them, nobody can go on. */
#define DEADLOCK_WAITS 20000

enum mode { FREE, SCRIPTED, LOCKSTEP, RANDOM };

struct actor {
    const char *name;
    void (*body)(void *); /* NULL for the director and the collector's threads */
    void *arg;
    pthread_t thread;
    sem_t baton;
    bool ended;
    uint64_t stalled_until; /* in points passed */
};

static struct schedule {
    enum mode mode;
    struct actor actors[MAX_ACTORS]; /* the director is first */
    size_t actor_count;
    sem_t enrolled;
    const char *goal; /* of run_until */
    uint64_t random;
    uint64_t mean_turn_points;
    uint64_t passed;
    uint64_t waits;
    uint64_t digest;
    struct tally {
        const char *point;
        uint64_t visits;
    } tallies[MAX_POINTS];
} schedule;

static uint64_t now_ns;
static __thread struct actor *self;

static bool is(const char *point, const char *name)
{
    return strcmp(point, name) == 0;
}

static void take(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0) {
    }
}

static void hand_to(struct actor *next)
{
    if (next == self)
        return;
    bool returns = !self->ended;
    sem_post(&next->baton);
    if (returns)
        take(&self->baton);
}

static struct actor *enrol(const char *name)
{
    REQUIRE(schedule.actor_count < MAX_ACTORS);
    struct actor *actor = &schedule.actors[schedule.actor_count++];
    actor->name = name;
    sem_init(&actor->baton, 0, 0);
    return actor;
}

static struct tally *tally_of(const char *point)
{
    struct tally *tally = schedule.tallies;
    while (tally->point && !is(tally->point, point))
        REQUIRE(++tally < schedule.tallies + MAX_POINTS);
    tally->point = point;
    return tally;
}

static void record(const char *point)
{
    struct tally *tally = tally_of(point);
    tally->visits++;
    schedule.passed++;
    schedule.waits = is(point, "wait") ? schedule.waits + 1 : 0;
    if (schedule.waits == DEADLOCK_WAITS)
        ck_abort_msg("%s waits for ever, short of \"%s\"", self->name,
                     schedule.goal ? schedule.goal : "end");
    uint64_t ns = TICK_NS;
    if (schedule.mode == RANDOM)
        ns = random_below(&schedule.random, 64) ? ns : ns * random_below(&schedule.random, 300);
    uint64_t event = ADD(&now_ns, ns) << 16 | (uint64_t)(tally - schedule.tallies) << 8 |
                     (uint64_t)(self - schedule.actors);
    event ^= schedule.digest;
    schedule.digest = random_next(&event);
}

static struct actor *next_after(const struct actor *actor)
{
    size_t at = (size_t)(actor - schedule.actors);
    do
        at = (at + 1) % schedule.actor_count;
    while (schedule.actors[at].ended);
    return &schedule.actors[at];
}

/* Rare orders need one thread to stand still while the others go far, so some turns end in a stall.
 * All stalls end when the others have nothing left to do. */
static struct actor *draw(bool must_leave)
{
    uint64_t *random = &schedule.random;
    if (!must_leave && random_below(random, schedule.mean_turn_points))
        return self;
    if (!must_leave && !random_below(random, 4))
        self->stalled_until = schedule.passed + random_below(random, MAX_STALL_POINTS);
    struct actor *next = &schedule.actors[random_below(random, schedule.actor_count)];
    bool all_wait = schedule.waits > 2 * schedule.actor_count;
    for (size_t tries = 0; tries < schedule.actor_count; tries++) {
        next = next_after(next);
        if (next != self && (all_wait || next->stalled_until <= schedule.passed))
            break;
    }
    return next;
}

static struct actor *choose(const char *point)
{
    bool must_leave = is(point, "wait") || self->ended;
    if (schedule.goal) {
        if (is(point, schedule.goal))
            return schedule.actors;
        if (self->ended)
            ck_abort_msg("%s ended short of \"%s\"", self->name, schedule.goal);
        return self;
    }
    if (schedule.mode == RANDOM)
        return draw(must_leave);
    return must_leave || schedule.mode == LOCKSTEP ? next_after(self) : self;
}

/* A new thread of the collector first yields at its own name, while its creator waits for that at
 * "thread-started". So threads are always numbered alike. */
bool lxr_test_yield(const char *point)
{
    if (LOAD(&schedule.mode) == FREE)
        return false;
    if (!self) {
        self = enrol(point);
        sem_post(&schedule.enrolled);
        take(&self->baton);
    } else if (is(point, "thread-started")) {
        take(&schedule.enrolled);
    } else {
        record(point);
        hand_to(choose(point));
    }
    return true;
}

uint64_t lxr_test_clock(void)
{
    return LOAD(&schedule.mode) == FREE ? ADD(&now_ns, TICK_NS) : LOAD(&now_ns);
}

void schedule_begin(void)
{
    schedule = (struct schedule){.mode = SCRIPTED};
    now_ns = TICK_NS;
    sem_init(&schedule.enrolled, 0, 0);
    self = enrol("the director");
}

uint64_t schedule_end(void)
{
    STORE(&schedule.mode, FREE);
    for (size_t i = 1; i < schedule.actor_count; i++)
        sem_post(&schedule.actors[i].baton);
    for (size_t i = 1; i < schedule.actor_count; i++)
        if (schedule.actors[i].body)
            REQUIRE(pthread_join(schedule.actors[i].thread, NULL) == 0);
    return schedule.digest;
}

void schedule_at_random(uint64_t seed)
{
    schedule.random = seed;
    schedule.mean_turn_points = (uint64_t)2 << random_below(&schedule.random, 6);
    STORE(&schedule.mode, RANDOM);
}

void schedule_in_lockstep(void)
{
    STORE(&schedule.mode, LOCKSTEP);
}

void schedule_point(const char *point)
{
    (void)lxr_test_yield(point);
}

uint64_t visits(const char *point)
{
    return tally_of(point)->visits;
}

static void *act(void *actor)
{
    self = actor;
    take(&self->baton);
    self->body(self->arg);
    self->ended = true;
    schedule_point("end");
    return NULL;
}

struct actor *actor_new(void (*body)(void *), void *arg)
{
    struct actor *actor = enrol("an actor");
    actor->body = body;
    actor->arg = arg;
    REQUIRE(pthread_create(&actor->thread, NULL, act, actor) == 0);
    return actor;
}

struct actor *actor_named(const char *name)
{
    struct actor *actor = schedule.actors;
    while (!is(actor->name, name))
        REQUIRE(++actor < schedule.actors + schedule.actor_count);
    return actor;
}

void run_until(struct actor *actor, const char *point)
{
    REQUIRE(self == schedule.actors && !actor->ended);
    schedule.goal = point;
    schedule.waits = 0;
    hand_to(actor);
    schedule.goal = NULL;
}

void actor_await(const struct actor *actor)
{
    while (!actor->ended)
        schedule_point("wait");
}
