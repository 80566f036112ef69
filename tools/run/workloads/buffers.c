/* A message relay. Each step receives a message as small packets, reassembles it in one large
 * buffer and keeps that in a window for retransmission, until it is checked and evicted. */
#include "run/workload.h"

#include <string.h>

#define WINDOW_WORDS (96 << 10) /* of each lane */
#define LEAST_WORDS (5 << 10)   /* of a message: 40 KiB, a large object */
#define MOST_WORDS (24 << 10)
#define STEPS 16000

struct words {
    HEADER;
    uint32_t count;
    uint64_t values[];
};

struct packet {
    HEADER;
    uint32_t offset;
    struct packet *next;
    struct words *payload;
};

struct message {
    HEADER;
    struct message *newer;
    struct words *body;
};

struct window {
    HEADER;
    uint32_t words;
    struct message *oldest, *newest;
};

static uint64_t window_words;

static bool buffers_plan(const struct options *options, struct plan *plan)
{
    window_words = scaled(WINDOW_WORDS, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static inline struct words *words_new(mutator *m, uint32_t count)
{
    struct words *words = allocate(m, DATA, sizeof *words + count * sizeof(uint64_t));
    words->count = count;
    return words;
}

/* The packets of a message of `total` words, last first. With their headers they take one and a
 * half times its bytes. */
static struct packet *receive(mutator *m, struct random *random, uint32_t total)
{
    struct packet *packets = NULL;
    struct words *payload = NULL;
    ROOT(m, packets);
    ROOT(m, payload);
    for (uint32_t offset = 0; offset < total; offset += payload->count) {
        uint64_t bits = random_next(random);
        uint32_t count = 4 + (uint32_t)((bits >> 32) % 9);
        payload = words_new(m, count < total - offset ? count : total - offset);
        for (uint32_t i = 0; i < payload->count; i++)
            payload->values[i] = bits + i;
        struct packet *packet = allocate(m, REFS_2, sizeof *packet);
        packet->offset = offset;
        packet->next = packets;
        packet->payload = payload;
        packets = packet;
    }
    UNROOT(m, 2);
    return packets;
}

static struct words *reassemble(mutator *m, struct packet *packets, uint32_t total)
{
    ROOT(m, packets);
    struct words *body = words_new(m, total);
    UNROOT(m, 1);
    for (struct packet *packet = packets, *next; packet; packet = next) {
        memcpy(body->values + packet->offset, packet->payload->values,
               packet->payload->count * sizeof(uint64_t));
        next = packet->next;
        release(packet->payload);
        release(packet);
    }
    return body;
}

/* Fletcher's sums, over words. */
static uint64_t body_checksum(const struct words *body)
{
    uint64_t sum = 0;
    uint64_t sum_of_sums = 0;
    for (uint32_t i = 0; i < body->count; i++) {
        sum += body->values[i];
        sum_of_sums += sum;
    }
    return sum_of_sums;
}

static uint64_t evict(mutator *m, struct window *window)
{
    struct message *message = window->oldest;
    uint64_t checksum = body_checksum(message->body);
    window->words -= message->body->count;
    STORE(m, window, oldest, message->newer);
    if (!message->newer)
        STORE(m, window, newest, NULL);
    release(message->body);
    release(message);
    return checksum;
}

static void keep(mutator *m, unsigned lane, struct words *body)
{
    ROOT(m, body);
    struct message *message = allocate(m, REFS_2, sizeof *message);
    message->body = body;
    UNROOT(m, 1);
    struct window *window = roots.lanes[lane];
    if (window->newest)
        STORE(m, window->newest, newer, message);
    else
        STORE(m, window, oldest, message);
    STORE(m, window, newest, message);
    window->words += body->count;
}

static uint64_t relay(mutator *m, unsigned lane, struct random *random)
{
    uint32_t total = LEAST_WORDS + random_below(random, MOST_WORDS - LEAST_WORDS);
    keep(m, lane, reassemble(m, receive(m, random, total), total));
    uint64_t checksum = 0;
    for (struct window *window = roots.lanes[lane]; window->words > window_words;)
        checksum = fold(checksum, evict(m, window));
    return checksum;
}

static void buffers_build_lane(mutator *m, unsigned lane)
{
    struct random random = random_from(~(uint64_t)lane);
    roots.lanes[lane] = allocate(m, REFS_2, sizeof(struct window));
    for (uint64_t i = 0; i < window_words / ((LEAST_WORDS + MOST_WORDS) / 2); i++)
        relay(m, lane, &random);
}

static uint64_t buffers_step(const struct worker *worker, uint64_t step)
{
    struct random random = random_from(step);
    return relay(worker->m, step % LANES, &random);
}

static uint64_t buffers_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct window *window = roots.lanes[lane];
        for (const struct message *each = window->oldest; each; each = each->newer)
            checksum = fold(checksum, body_checksum(each->body));
    }
    return checksum;
}

const struct workload buffers_workload = {
    .name = "buffers",
    .summary = "reassembles packets into messages: 40% of bytes in large objects",
    .plan = buffers_plan,
    .build_lane = buffers_build_lane,
    .step = buffers_step,
    .finish = buffers_finish,
};
