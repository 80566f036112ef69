/* The simulated collector counts references and traces concurrently. It calls steer() where
 * live-size.c does, helps as helping.c does, and wakes as timer.c does. */
#include "control/simulation.h"

#define TICK_NS MS                   /* between polls, at most */
#define POLL_BYTES (MB / 2)          /* of allocation between polls, at most */
#define DECREMENTS_NS (MS / 50)      /* after each pause */
#define SWEEP_SHARE (1.0 / 32)       /* of the cost of marking a byte */
#define HELP_STEP_NS (1.5 * MS)      /* collector.pace */
#define LEAST_HELP_STEP_NS (MS / 20) /* as in helping.c */

struct simulation sim;

static struct collector {
    struct steering steering;
    enum { RESTING, MARKING, MARKED, SWEEPING, EVACUATING } stage;
    double now_ns;
    double decrements_ns; /* still to do */
    double stage_ns;      /* the work that is left in this stage */
    double spent_ns;
    double snapshot_bytes; /* alive when the trace began */
    double marked_bytes;
    double allocated_bytes;
    double heap_bytes;
    uint64_t changes;
    bool is_requested;
    bool fills_holes;
    bool has_run;    /* a mutator, in this epoch */
    double start_ns; /* of the run */
    struct record record;
} gc;

/* ---- The heap ---- */

static double sum(struct fates fates)
{
    return fates.kept + fates.cyclic + fates.brief;
}

static double mature(enum quantity quantity)
{
    const struct stock *stock = &sim.stocks[quantity];
    return stock->live + stock->released + stock->dead + stock->condemned;
}

double amount_of(enum quantity quantity)
{
    return mature(quantity) + sum(sim.stocks[quantity].young);
}

double occupied_bytes(void)
{
    double object_bytes = sim.garbage_in_holes ? sim.stocks[OBJECTS].live : mature(OBJECTS);
    return object_bytes + mature(HOLES) + sim.sparse_bytes +
           (double)(sim.ledger.waiting_bytes + sim.ledger.waste_bytes);
}

static double used_bytes(void)
{
    return occupied_bytes() + sum(sim.stocks[OBJECTS].young);
}

static void note_peaks(void)
{
    struct record *record = &gc.record;
    record->peak_bytes = MAX(record->peak_bytes, used_bytes() + sim.queue_bytes);
    record->peak_queue_bytes = MAX(record->peak_queue_bytes, sim.queue_bytes);
    for (enum quantity quantity = 0; quantity < QUANTITIES; quantity++)
        record->peak[quantity] = MAX(record->peak[quantity], amount_of(quantity));
}

/* ---- The controller ---- */

static void ask(double request_bytes)
{
    struct ledger *ledger = &sim.ledger;
    ledger->now_ns = (uint64_t)gc.now_ns;
    ledger->external_bytes = (uint64_t)amount_of(EXTERNAL);
    ledger->resources = (uint64_t)amount_of(RESOURCES);
    ledger->young_bytes = (uint64_t)sum(sim.stocks[OBJECTS].young);
    ledger->is_requested = gc.is_requested;
    ledger->request_bytes = (uint64_t)request_bytes;
    sim.wishes.queue_bytes = (uint64_t)MAX(gc.heap_bytes / 32, 2 * MB);
    sim.orders = steer(&gc.steering, ledger, &sim.wishes);
    if (sim.orders.trace && (gc.is_requested || ledger->traces_begun != ledger->traces_ended))
        ck_abort_msg("a trace was ordered while another was requested or under way");
    gc.is_requested |= sim.orders.trace != NULL;
}

/* Polls see the part of the ledger that is read here as it was at the latest update. */
static void update(void)
{
    struct ledger *ledger = &sim.ledger;
    ledger->mature_bytes = (uint64_t)mature(OBJECTS);
    ledger->marked_bytes = (uint64_t)gc.marked_bytes;
    ledger->occupied_bytes = (uint64_t)occupied_bytes();
    ledger->queue_bytes = (uint64_t)sim.queue_bytes;
    ledger->allocated_bytes = (uint64_t)gc.allocated_bytes;
    ledger->changes = gc.changes;
    ledger->spent_ns = (uint64_t)gc.spent_ns;
    ledger->is_marking = gc.stage == MARKING || gc.stage == MARKED;
    ledger->needs_pause = gc.stage == MARKED || gc.stage == EVACUATING;
    ledger->caught_up = gc.decrements_ns == 0 && gc.stage != SWEEPING;
    ask(0);
    gc.fills_holes = sim.fills_holes && sim.orders.fill_holes;
    if (sim.wishes.sizes_itself)
        gc.heap_bytes = (double)MIN(sim.orders.heap_bytes, sim.wishes.max_bytes);
}

/* ---- The collector ---- */

static void begin_trace(void)
{
    for (struct stock *stock = sim.stocks; stock < sim.stocks + QUANTITIES; stock++) {
        stock->condemned += stock->dead;
        stock->dead = 0;
    }
    gc.stage = MARKING;
    gc.is_requested = false;
    gc.snapshot_bytes = sim.stocks[OBJECTS].live;
    gc.stage_ns = gc.snapshot_bytes * sim.mark_ns_per_byte + 1;
    gc.spent_ns = gc.marked_bytes = 0;
    sim.ledger.traces_begun++;
    gc.record.traces++;
}

static void end_marking(void)
{
    gc.stage = SWEEPING;
    gc.stage_ns = mature(OBJECTS) * sim.mark_ns_per_byte * SWEEP_SHARE + 1;
    sim.queue_bytes = 0;
}

static void end_trace(void)
{
    for (struct stock *stock = sim.stocks; stock < sim.stocks + QUANTITIES; stock++)
        stock->condemned = 0;
    gc.stage = sim.wishes.compacts && sim.sparse_bytes > 0 ? EVACUATING : RESTING;
    sim.ledger.traces_ended++;
    sim.ledger.last_trace_ns = (uint64_t)gc.spent_ns;
}

/* Returns the time that it took, which is less than `most_ns` once a stage ends. */
static double work_on_trace(double most_ns)
{
    if (gc.stage != MARKING && gc.stage != SWEEPING)
        return 0;
    double ns = MIN(most_ns, gc.stage_ns);
    if (gc.stage == MARKING)
        gc.marked_bytes += (gc.snapshot_bytes - gc.marked_bytes) * ns / gc.stage_ns;
    gc.stage_ns -= ns;
    gc.spent_ns += ns;
    gc.record.trace_ns += ns;
    if (gc.stage_ns > 0)
        return ns;
    if (gc.stage == MARKING)
        gc.stage = MARKED;
    else
        end_trace();
    return ns;
}

static bool has_lazy_work(void)
{
    return gc.decrements_ns > 0 || gc.stage == MARKING || gc.stage == SWEEPING;
}

/* Works for up to `most_ns`, decrements first, and returns the time that it took. */
static double work(double most_ns)
{
    if (!has_lazy_work() || most_ns <= 0)
        return 0;
    double ns = MIN(most_ns, gc.decrements_ns);
    gc.decrements_ns -= ns;
    if (gc.decrements_ns > 0)
        return ns;
    for (struct stock *stock = sim.stocks; ns > 0 && stock < sim.stocks + QUANTITIES; stock++)
        stock->released = 0;
    ns += work_on_trace(most_ns - ns);
    if (!has_lazy_work() || (!sim.ledger.caught_up && gc.stage != SWEEPING))
        update();
    return ns;
}

static void promote(void)
{
    for (struct stock *stock = sim.stocks; stock < sim.stocks + QUANTITIES; stock++) {
        gc.changes += stock->young.kept + stock->young.cyclic > 0;
        stock->live += stock->young.kept;
        stock->dead += stock->young.cyclic;
        stock->young = (struct fates){0};
    }
}

static void end_pause(double pause_ns)
{
    struct ledger *ledger = &sim.ledger;
    ledger->quiet_ns = gc.has_run ? 0 : (uint64_t)gc.now_ns - ledger->epoch_start_ns + 1;
    gc.has_run = false;
    gc.now_ns += pause_ns;
    ledger->epoch++;
    ledger->epoch_start_ns = (uint64_t)gc.now_ns;
    ledger->last_pause_ns = ledger->fixed_pause_ns = (uint64_t)pause_ns;
    gc.record.pauses++;
    gc.record.paused_ns += pause_ns;
    update();
}

static void evacuate(void)
{
    sim.sparse_bytes *= 1 - sim.compacted_share;
    gc.stage = RESTING;
}

static void pause_briefly(void)
{
    promote();
    if (gc.stage == MARKED)
        end_marking();
    else if (gc.stage == EVACUATING)
        evacuate();
    else if (gc.stage == RESTING && gc.is_requested)
        begin_trace();
    gc.decrements_ns = DECREMENTS_NS;
    end_pause(sim.pause_ns);
}

void collect_fully(void)
{
    promote();
    for (struct stock *stock = sim.stocks; stock < sim.stocks + QUANTITIES; stock++)
        stock->released = 0;
    sim.ledger.traces_ended = sim.ledger.traces_begun;
    begin_trace();
    gc.now_ns += work_on_trace(gc.stage_ns);
    end_marking();
    gc.now_ns += work_on_trace(gc.stage_ns);
    if (gc.stage == EVACUATING)
        evacuate();
    gc.decrements_ns = 0;
    gc.record.full_collections++;
    sim.ledger.is_thorough = true;
    end_pause(sim.pause_ns);
    sim.ledger.is_thorough = false;
}

/* ---- The program ---- */

static double owed_ns(double done_bytes, double request_bytes)
{
    ask(request_bytes);
    double ns = (double)sim.orders.help_ns_per_kib * (done_bytes + request_bytes) / 1024;
    return MIN(ns, (double)sim.orders.overdue_ns);
}

static void keep_pace(double done_bytes, double request_bytes)
{
    const struct ledger *ledger = &sim.ledger;
    uint64_t last_trace = ledger->traces_begun + 1;
    double start_ns = gc.now_ns;
    bool waits = false;
    while (ledger->traces_ended < last_trace) {
        double left_ns = owed_ns(done_bytes, request_bytes) - (gc.now_ns - start_ns);
        if (left_ns < 1)
            break;
        waits |= sim.orders.help_ns_per_kib == HELP_UNTIL_TRACED;
        if (has_lazy_work())
            gc.now_ns += work(MIN(MAX(left_ns, LEAST_HELP_STEP_NS), HELP_STEP_NS));
        else if (gc.stage != RESTING || gc.is_requested)
            pause_briefly();
        else
            break;
    }
    gc.record.waits += waits;
    gc.record.help_ns += gc.now_ns - start_ns;
    gc.record.longest_help_ns = MAX(gc.record.longest_help_ns, gc.now_ns - start_ns);
}

static bool timer_is_set(void)
{
    return sim.orders.wake_ns && (sim.orders.is_unfinished || gc.has_run);
}

static bool timer_is_due(void)
{
    return timer_is_set() && gc.now_ns >= (double)sim.orders.wake_ns && !has_lazy_work();
}

static void produce(double ns)
{
    for (enum quantity quantity = 0; quantity < QUANTITIES; quantity++) {
        struct fates *young = &sim.stocks[quantity].young;
        double seconds = quantity == HOLES && gc.fills_holes ? 0 : ns / SECOND;
        young->kept += sim.rates[quantity].kept * seconds;
        young->cyclic += sim.rates[quantity].cyclic * seconds;
        young->brief += sim.rates[quantity].brief * seconds;
    }
    if (gc.stage == MARKING)
        sim.queue_bytes += sim.queue_rate * ns / SECOND;
    gc.has_run = true;
    note_peaks();
}

/* The program runs up to its next poll, and obeys the orders. */
static void tick(void)
{
    double rate = sum(sim.rates[OBJECTS]);
    double ns = MIN(TICK_NS, SECOND * POLL_BYTES / (rate + 1));
    double bytes = rate * ns / SECOND;
    produce(ns);
    gc.allocated_bytes += bytes;
    gc.now_ns += ns;
    work(ns * sim.concurrent_share);
    ask(0);
    double young_bytes = sum(sim.stocks[OBJECTS].young);
    if (young_bytes < (double)sim.orders.epoch_bytes && sim.wishes.sizes_itself)
        gc.heap_bytes = MAX(gc.heap_bytes, MIN(used_bytes() + bytes, (double)sim.wishes.max_bytes));
    bool is_full = used_bytes() + bytes > gc.heap_bytes;
    if (sim.orders.pause || is_full || timer_is_due() ||
        (young_bytes >= sim.epoch_bytes && gc.now_ns >= (double)sim.wishes.quiet_until_ns))
        pause_briefly();
    if (is_full && used_bytes() + bytes > gc.heap_bytes)
        collect_fully();
    if (sim.orders.overdue_ns)
        keep_pace(bytes, 0);
}

static void begin_run(void)
{
    gc.record = (struct record){0};
    gc.start_ns = gc.now_ns;
}

struct record run(double ns)
{
    for (begin_run(); gc.now_ns < gc.start_ns + ns;)
        tick();
    return gc.record;
}

struct record idle(double ns)
{
    double end_ns = gc.now_ns + ns;
    for (begin_run(); gc.now_ns < end_ns;) {
        if (has_lazy_work()) {
            gc.now_ns += work(TICK_NS);
        } else if (timer_is_due()) {
            pause_briefly();
        } else {
            gc.now_ns = timer_is_set() ? MIN((double)sim.orders.wake_ns, end_ns) : end_ns;
        }
    }
    return gc.record;
}

struct record grow_to(double live_bytes)
{
    const struct stock *objects = &sim.stocks[OBJECTS];
    struct fates usual = sim.rates[OBJECTS];
    sim.rates[OBJECTS] = (struct fates){.kept = sum(usual)};
    for (begin_run(); objects->live + objects->young.kept < live_bytes;)
        tick();
    sim.rates[OBJECTS] = usual;
    return gc.record;
}

struct record allocate_large(double bytes)
{
    begin_run();
    keep_pace(0, bytes);
    sim.stocks[OBJECTS].young.kept += bytes;
    gc.allocated_bytes += bytes;
    gc.has_run = true;
    note_peaks();
    pause_briefly();
    return gc.record;
}

struct record run_until_marking(void)
{
    for (begin_run(); gc.record.traces == 0; tick())
        CHECK_THAT(gc.now_ns - gc.start_ns, <, 20 * SECOND);
    return gc.record;
}

void settle(double live_bytes, double cyclic_rate)
{
    grow_to(live_bytes);
    struct fates *rates = &sim.rates[OBJECTS];
    *rates = (struct fates){.cyclic = cyclic_rate, .brief = MAX(sum(*rates) - cyclic_rate, 0.0)};
    if (cyclic_rate == 0)
        idle(20 * SECOND);
    for (int i = 0; cyclic_rate > 0 && i < 4; i++)
        run_until_marking();
}

void drop_cycles(enum quantity quantity, double amount)
{
    struct stock *stock = &sim.stocks[quantity];
    pause_briefly();
    amount = MIN(amount, stock->live);
    stock->live -= amount;
    stock->dead += amount;
    gc.changes++;
    gc.has_run = true;
}

void drop_counted(enum quantity quantity, double amount)
{
    struct stock *stock = &sim.stocks[quantity];
    pause_briefly();
    gc.now_ns += work(DECREMENTS_NS);
    amount = MIN(amount, stock->live);
    stock->live -= amount;
    stock->released += amount;
    gc.changes++;
    gc.has_run = true;
}

void stop_process(double ns)
{
    gc.now_ns += ns;
}

void fix_heap(double bytes)
{
    gc.heap_bytes = bytes;
    sim.wishes.sizes_itself = false;
    sim.wishes.max_bytes = (uint64_t)bytes;
    update();
}

double room_bytes(double live_bytes)
{
    return (sim.wishes.growth - 1) * live_bytes + NURSERY;
}

double promised_bytes(double live_bytes)
{
    return (2.5 * live_bytes + 16 * MB) * 7 / 8;
}

static void start(void)
{
    sim = (struct simulation){
        .rates[OBJECTS].brief = 256 * MB,
        .epoch_bytes = NURSERY,
        .mark_ns_per_byte = 1,
        .concurrent_share = 1,
        .pause_ns = MS / 10,
        .wishes = {.growth = 2,
                   .min_bytes = 4 * MIB,
                   .max_bytes = 65536 * MIB,
                   .nursery_bytes = (uint64_t)NURSERY,
                   .sizes_itself = true,
                   .starts_traces = true,
                   .helps_early = true,
                   .compacts = true},
    };
    gc = (struct collector){.now_ns = 1000 * SECOND}; /* a monotonic clock starts anywhere */
    sim.ledger.epoch_start_ns = gc.steering.begun_ns = (uint64_t)gc.now_ns;
    update();
}

TCase *simulated_case(Suite *suite, const char *name)
{
    TCase *tests = tcase_create(name);
    tcase_add_checked_fixture(tests, start, NULL);
    suite_add_tcase(suite, tests);
    return tests;
}
