/* A server that keeps its latest 3,072 client sessions, about 8 MB. A request opens one, closes the
 * oldest, and serves a third. So nearly every object outlives a short epoch, and dies soon after.
 */
#include "run/workloads/cells.h"
#include "run/workloads/payload.h"

#define SESSIONS_PER_LANE 48 /* in a ring */
#define ATTRIBUTES 24        /* of a session */
#define LEAST_WORDS 2
#define MOST_WORDS 16
#define STEPS 600000

/* A session is a list of these. */
struct attribute {
    HEADER;
    uint32_t name;
    struct attribute *next;
    struct payload *value;
};

static uint32_t sessions_per_lane;

static bool sessions_plan(const struct options *options, struct plan *plan)
{
    sessions_per_lane = (uint32_t)scaled(SESSIONS_PER_LANE, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static struct payload *value_new(mutator *m, struct random *random)
{
    return payload_new(m, random_next(random), LEAST_WORDS, MOST_WORDS);
}

static struct attribute *session_new(mutator *m, struct random *random)
{
    struct attribute *session = NULL;
    struct payload *value = NULL;
    ROOT(m, session);
    ROOT(m, value);
    for (uint32_t name = 0; name < ATTRIBUTES; name++) {
        value = value_new(m, random);
        struct attribute *attribute = allocate(m, REFS_2, sizeof *attribute);
        attribute->name = name;
        attribute->next = session;
        attribute->value = value;
        session = attribute;
    }
    UNROOT(m, 2);
    return session;
}

static void session_drop(struct attribute *session)
{
    while (FREES_BY_HAND && session) {
        struct attribute *next = session->next;
        release(session->value);
        release(session);
        session = next;
    }
}

/* Puts a new session in a slot of the lane's ring, and closes the one that was there. */
static void open_session(mutator *m, struct random *random, unsigned lane, uint64_t slot)
{
    struct attribute *session = session_new(m, random);
    struct array *ring = roots.lanes[lane];
    session_drop(ring->items[slot]);
    STORE(m, ring, items[slot], session);
}

/* Finds a random attribute of a session, gives it a new value, and replies with all that it read.
 */
static uint64_t serve_session(mutator *m, struct random *random, struct attribute *attribute)
{
    uint32_t name = random_below(random, ATTRIBUTES);
    struct cell *reply = NULL;
    ROOT(m, attribute);
    ROOT(m, reply);
    for (; attribute->name != name; attribute = attribute->next)
        cells_push(m, &reply, payload_sum(attribute->value));
    struct payload *value = value_new(m, random);
    UNROOT(m, 2);
    release(attribute->value);
    STORE(m, attribute, value, value);
    uint64_t checksum = cells_fold(0, reply);
    cells_drop(reply);
    return checksum;
}

static void sessions_build_lane(mutator *m, unsigned lane)
{
    struct random random = random_from(~(uint64_t)lane);
    roots.lanes[lane] = array_new(m, sessions_per_lane);
    for (uint32_t slot = 0; slot < sessions_per_lane; slot++)
        open_session(m, &random, lane, slot);
}

static uint64_t sessions_step(const struct worker *worker, uint64_t step)
{
    unsigned lane = step % LANES;
    struct random random = random_from(step);
    open_session(worker->m, &random, lane, step / LANES % sessions_per_lane);
    const struct array *ring = roots.lanes[lane];
    return serve_session(worker->m, &random, ring->items[random_below(&random, ring->count)]);
}

static uint64_t sessions_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct array *ring = roots.lanes[lane];
        for (uint32_t slot = 0; slot < ring->count; slot++)
            for (const struct attribute *each = ring->items[slot]; each; each = each->next)
                checksum = fold(checksum, payload_sum(each->value));
    }
    return checksum;
}

const struct workload sessions_workload = {
    .name = "sessions",
    .summary = "a server with 8 MB of data that lives for a few thousand requests",
    .serves_requests = true,
    .plan = sessions_plan,
    .build_lane = sessions_build_lane,
    .step = sessions_step,
    .finish = sessions_finish,
};
