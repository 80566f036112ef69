/* Messages pass through singly linked queues. Each lane has a short inbox, and a long backlog for
 * the few messages that are put off. A link that leaves a queue still points to the next one, so
 * a collector that takes it for alive also keeps every later link. */
#include "run/workloads/payload.h"

#define INBOX_LENGTH 16
#define BACKLOG_LENGTH 4096
#define DEFER_EVERY 8 /* of the messages, on average */
#define MESSAGES 64   /* in a step */
#define LEAST_WORDS 2
#define MOST_WORDS 14
#define STEPS 120000

struct link {
    HEADER;
    struct link *next;
    struct payload *message;
};

/* Never empty once it is built: a message is added before one is taken. */
struct queue {
    HEADER;
    struct link *head, *tail;
};

enum queue_name { INBOX, BACKLOG, QUEUE_COUNT };

static uint64_t backlog_length;

static bool queue_plan(const struct options *options, struct plan *plan)
{
    backlog_length = scaled(BACKLOG_LENGTH, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static struct queue *queue_of(unsigned lane, enum queue_name name)
{
    return ((struct array *)roots.lanes[lane])->items[name];
}

/* A safepoint. */
static void enqueue(mutator *m, unsigned lane, enum queue_name name, struct payload *message)
{
    ROOT(m, message);
    struct link *link = allocate(m, REFS_2, sizeof *link);
    UNROOT(m, 1);
    link->message = message;
    struct queue *queue = queue_of(lane, name);
    if (queue->tail)
        STORE(m, queue->tail, next, link);
    else
        STORE(m, queue, head, link);
    STORE(m, queue, tail, link);
}

static struct payload *dequeue(mutator *m, unsigned lane, enum queue_name name)
{
    struct queue *queue = queue_of(lane, name);
    struct link *link = queue->head;
    struct payload *message = link->message;
    STORE(m, queue, head, link->next);
    release(link);
    return message;
}

static struct payload *message_new(mutator *m, struct random *random)
{
    return payload_new(m, random_next(random), LEAST_WORDS, MOST_WORDS);
}

static void queue_build_lane(mutator *m, unsigned lane)
{
    struct random random = random_from(~(uint64_t)lane);
    roots.lanes[lane] = array_new(m, QUEUE_COUNT);
    for (int name = 0; name < QUEUE_COUNT; name++) {
        struct queue *queue = allocate(m, REFS_2, sizeof *queue);
        STORE(m, (struct array *)roots.lanes[lane], items[name], queue);
    }
    for (int i = 0; i < INBOX_LENGTH; i++)
        enqueue(m, lane, INBOX, message_new(m, &random));
    for (uint64_t i = 0; i < backlog_length; i++)
        enqueue(m, lane, BACKLOG, message_new(m, &random));
}

static uint64_t queue_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    unsigned lane = step % LANES;
    struct random random = random_from(step);
    uint64_t checksum = 0;
    for (int i = 0; i < MESSAGES; i++) {
        enqueue(m, lane, INBOX, message_new(m, &random));
        struct payload *message = dequeue(m, lane, INBOX);
        if (random_below(&random, DEFER_EVERY) == 0) {
            enqueue(m, lane, BACKLOG, message);
            message = dequeue(m, lane, BACKLOG);
        }
        checksum = fold(checksum, payload_sum(message));
        release(message);
    }
    return checksum;
}

static uint64_t queue_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++)
        for (enum queue_name name = INBOX; name < QUEUE_COUNT; name++)
            for (const struct link *link = queue_of(lane, name)->head; link; link = link->next)
                checksum = fold(checksum, payload_sum(link->message));
    return checksum;
}

const struct workload queue_workload = {
    .name = "queue",
    .summary = "messages that pass through short and long linked queues",
    .plan = queue_plan,
    .build_lane = queue_build_lane,
    .step = queue_step,
    .finish = queue_finish,
};
