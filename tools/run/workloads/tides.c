/* A live set that rises tenfold and falls again, several times. Each lane holds a stack of batches
 * of orders. A step loads a batch while the tide rises and drops one while it falls, and reports
 * on some others through a short-lived list. */
#include "run/workloads/cells.h"
#include "run/workloads/payload.h"

#define LOW_BATCHES 36 /* in a lane, at low tide */
#define TIDE_RATIO 10
#define ORDERS 32 /* in a batch */
#define LEAST_WORDS 2
#define MOST_WORDS 14
#define REPORTED_BATCHES 4 /* in a step */
#define ROUNDS 4860        /* of one step for each lane: seven and a half tides */

struct order {
    HEADER;
    uint32_t quantity;
    struct payload *details;
};

static uint32_t low_batches, high_batches;
static uint64_t rounds;

static bool tides_plan(const struct options *options, struct plan *plan)
{
    low_batches = (uint32_t)scaled(LOW_BATCHES, options->scale);
    high_batches = TIDE_RATIO * low_batches;
    rounds = scaled(ROUNDS, options->work);
    plan->steps = rounds * LANES;
    return true;
}

/* The batches in a lane before a round. Every run ends at high tide, where --live measures it. */
static uint32_t batches_before(uint64_t round)
{
    uint64_t range = high_batches - low_batches;
    uint64_t to_high_tide = (rounds - round) % (2 * range);
    return high_batches -
           (uint32_t)(to_high_tide < range ? to_high_tide : 2 * range - to_high_tide);
}

/* Loads the same orders into a place of the stack each time, so all high tides are equal. */
static void load_batch(mutator *m, unsigned lane, uint32_t place)
{
    struct random random = random_from(~((uint64_t)place * LANES + lane));
    struct array *batch = array_new(m, ORDERS);
    struct payload *details = NULL;
    ROOT(m, batch);
    ROOT(m, details);
    for (int i = 0; i < ORDERS; i++) {
        details = payload_new(m, random_next(&random), LEAST_WORDS, MOST_WORDS);
        struct order *order = allocate(m, REFS_1, sizeof *order);
        order->quantity = random_below(&random, 100);
        order->details = details;
        STORE(m, batch, items[i], order);
    }
    UNROOT(m, 2);
    STORE(m, (struct array *)roots.lanes[lane], items[place], batch);
}

static void drop_batch(mutator *m, unsigned lane, uint32_t place)
{
    struct array *stack = roots.lanes[lane];
    struct array *batch = stack->items[place];
    STORE(m, stack, items[place], NULL);
    for (int i = 0; FREES_BY_HAND && i < ORDERS; i++) {
        struct order *order = batch->items[i];
        release(order->details);
        release(order);
    }
    release(batch);
}

static uint64_t order_total(const struct order *order)
{
    return order->quantity * payload_sum(order->details);
}

static uint64_t report(mutator *m, struct array *batch)
{
    struct cell *totals = NULL;
    ROOT(m, batch);
    ROOT(m, totals);
    for (int i = 0; i < ORDERS; i++)
        cells_push(m, &totals, order_total(batch->items[i]));
    UNROOT(m, 2);
    uint64_t checksum = cells_fold(0, totals);
    cells_drop(totals);
    return checksum;
}

static void tides_build_lane(mutator *m, unsigned lane)
{
    roots.lanes[lane] = array_new(m, high_batches);
    for (uint32_t place = 0; place < batches_before(0); place++)
        load_batch(m, lane, place);
}

static uint64_t tides_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    unsigned lane = step % LANES;
    uint32_t before = batches_before(step / LANES);
    uint32_t after = batches_before(step / LANES + 1);
    if (after > before)
        load_batch(m, lane, before);
    else
        drop_batch(m, lane, after);

    struct random random = random_from(step);
    uint64_t checksum = 0;
    for (int i = 0; i < REPORTED_BATCHES; i++) {
        const struct array *stack = roots.lanes[lane];
        checksum = fold(checksum, report(m, stack->items[random_below(&random, after)]));
    }
    return checksum;
}

static uint64_t tides_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct array *stack = roots.lanes[lane];
        for (uint32_t place = 0; place < high_batches; place++) {
            const struct array *batch = stack->items[place];
            for (int i = 0; i < ORDERS; i++)
                checksum = fold(checksum, order_total(batch->items[i]));
        }
    }
    return checksum;
}

const struct workload tides_workload = {
    .name = "tides",
    .summary = "a live set that rises tenfold and falls again, several times",
    .plan = tides_plan,
    .build_lane = tides_build_lane,
    .step = tides_step,
    .finish = tides_finish,
};
