/* Runs phases for the plan (see struct engine), and holds the core's own three phases. */
#include "collect/collector.h"

static struct collector *collector_of(struct engine *engine)
{
    return CONTAINER_OF(engine, struct collector, engine);
}

static bool task_has_work(const struct task *task)
{
    return !task->phase->has_work || task->phase->has_work(task->member->state);
}

static bool has_work(struct engine *engine, unsigned phase)
{
    const struct members *members = &collector_of(engine)->members;
    DEBUG_ASSERT(phase < members->plan->phase_count, "a plan asks only about its own phases");
    for (size_t i = members->first_task[phase]; i < members->first_task[phase + 1]; i++)
        if (task_has_work(&members->tasks[i]))
            return true;
    return false;
}

static void run_task(struct collector *collector, const struct task *task, uint64_t deadline_ns)
{
    struct worker *worker = &collector->heap->workers[0];
    gang_begin_phase(collector->gang, task->phase->name, task->member->name, deadline_ns);
    PROBE(collector->probes, phase_begin, &collector->gang->phase);
    YIELD(task->phase->name);
    task->phase->run(task->member->state, worker);
    worker_flush(worker);
    statistics_publish(&collector->heap->stats, &worker->tally);
    PROBE(collector->probes, phase_end, &collector->gang->phase, worker->items);
    worker->items = 0;
}

static void run(struct engine *engine, unsigned phase, uint64_t deadline_ns)
{
    struct collector *collector = collector_of(engine);
    const struct members *members = &collector->members;
    ASSERT(phase < members->plan->phase_count, "a plan runs only the phases that it lists");
    enum account account = members->plan->phases[phase].account;
    collector->progress.caught_up = false; /* any phase may find garbage; the plan says when not */
    uint64_t start_ns = account == ACCOUNT_OTHER ? 0 : clock_ns();
    for (size_t i = members->first_task[phase]; i < members->first_task[phase + 1]; i++)
        if (task_has_work(&members->tasks[i]))
            run_task(collector, &members->tasks[i], deadline_ns);
    uint64_t *fixed_ns = &collector->heap->workers[0].fixed_ns;
    if (account != ACCOUNT_OTHER)
        collector->progress.account_ns[account] +=
            saturating_subtract(clock_ns() - start_ns, *fixed_ns);
    collector->progress.account_ns[ACCOUNT_ROOTS] += *fixed_ns;
    *fixed_ns = 0;
}

static bool needs_round(struct engine *engine)
{
    const struct members *members = &collector_of(engine)->members;
    for (const struct member *member = members->all; member < members->all + members->count;
         member++)
        if (member->vtable->needs_round && member->vtable->needs_round(member->state))
            return true;
    return false;
}

static bool is_concurrent(struct engine *engine)
{
    return collector_of(engine)->gang->phase.concurrent;
}

static bool is_interrupted(struct engine *engine)
{
    return gang_is_interrupted(collector_of(engine)->gang);
}

static void update_controller(struct collector *collector, const struct pause_info *ended)
{
    const struct controller *controller = collector->members.controller;
    if (!controller)
        return;
    guarded_acquire(&collector->policy.lock);
    controller->update(controller->state, collector->progress.caught_up, ended);
    guarded_release(&collector->policy.lock);
}

static void end_young(struct engine *engine)
{
    ASSERT(!is_concurrent(engine), "young objects are dealt with in pauses");
    budget_end_epoch(collector_of(engine)->heap);
    collector_of(engine)->progress.ended_young = true;
}

static void note_survivors(struct engine *engine)
{
    struct collector *collector = collector_of(engine);
    sampling_judge(collector, is_concurrent(engine));
    if (collector->progress.owes_survivors)
        statistics_note_survivors(collector->storage, true);
    collector->progress.owes_survivors = false;
}

static void end_round(struct engine *engine)
{
    struct collector *collector = collector_of(engine);
    ASSERT(!is_concurrent(engine), "rounds run in pauses");
    roots_end_round(collector->roots);
    collector->progress.trimmed_out = false;
    update_controller(collector, NULL);
}

static void catch_up(struct engine *engine)
{
    struct collector *collector = collector_of(engine);
    struct progress *progress = &collector->progress;
    statistics_catch_up(collector->storage);
    progress->caught_up = true;
    update_controller(collector, NULL);
    timer_update(collector); /* a program that seldom allocates may need it to start a trace */
    progress->trim_due = !progress->trimmed_out && resident_has_excess(collector->storage);
}

static bool defers_allocations(struct engine *engine)
{
    const struct collector *collector = collector_of(engine);
    bool defers = hooks_are_pending(collector->roots);
    FOR_EACH_MUTATOR (m, collector->world)
        defers &= !m->request.allocation || m->request.may_run_hooks;
    return defers;
}

static bool leaves_allocations(struct engine *engine)
{
    struct collector *collector = collector_of(engine);
    enum awaited awaited = promotion_is_behind(collector) ? AWAITS_PROMOTION : AWAITS_TRACE;
    bool defers = collector->members.pacing && LOAD(&collector->heap->settings->pace_ns);
    FOR_EACH_MUTATOR (m, collector->world)
        defers &= !m->request.allocation || m->request.object || m->request.may_await & awaited;
    FOR_EACH_MUTATOR (m, collector->world)
        m->request.awaits = defers ? awaited : 0;
    return defers;
}

/* Retries the failed allocations. One mutator allocates for all, so that many small requests share
 * a region. */
static size_t retry(struct engine *engine)
{
    struct collector *collector = collector_of(engine);
    struct mutator *provider = NULL;
    size_t wanted_bytes = 0;
    ASSERT(!is_concurrent(engine), "failed allocations are answered in pauses");
    budget_set_last_chance(collector->heap, true);
    FOR_EACH_MUTATOR (m, collector->world) {
        struct request *request = &m->request;
        if (!request->allocation || request->object)
            continue;
        provider = provider ? provider : m;
        request->object = allocate_now(provider, request->type, request->bytes);
        if (!request->object)
            wanted_bytes += request->bytes + MAX_SMALL_BYTES;
        else if (request->object < collector->heap->large_base)
            set_type(request->object, LXR_NO_TYPE);
    }
    budget_set_last_chance(collector->heap, false);
    return wanted_bytes;
}

static void request_trace(struct engine *engine, const char *reason)
{
    policy_request_trace(collector_of(engine), reason);
}

void engine_begin_pause(struct collector *collector, const struct pause_info *pause)
{
    struct progress *progress = &collector->progress;
    progress->ended_young = false;
    STORE(&collector->concurrent.lags_with_hooks, hooks_are_waiting(collector->roots));
    progress->account_ns[ACCOUNT_ROOTS] = progress->account_ns[ACCOUNT_SURVIVORS] = 0;
    if (!pause->quiet)
        resident_set_asleep(collector->storage, false);
    gang_begin(collector->gang, false);
}

void engine_end_pause(struct collector *collector, struct pause_record *record)
{
    struct progress *progress = &collector->progress;
    bool has_hooks = hooks_are_pending(collector->roots);
    FOR_EACH_MUTATOR (m, collector->world)
        m->request.awaits_hooks = has_hooks;
    budget_end_pause(collector->heap, collector->roots->set.finalizers.count != 0);
    record->roots_ns = progress->account_ns[ACCOUNT_ROOTS];
    record->survivors_ns = progress->account_ns[ACCOUNT_SURVIVORS];
    record->ended_young = progress->ended_young;
    record->is_behind = progress->owes_survivors = collector->members.plan->is_behind;
}

void engine_review(struct collector *collector, const struct pause_info *pause)
{
    const struct controller *controller = collector->members.controller;
    update_controller(collector, pause);
    bool is_asleep = controller && LOAD(&controller->is_asleep);
    resident_set_asleep(collector->storage, is_asleep);
    collector->progress.trim_due |= is_asleep;
}

/* ---- The core as a member ---- */

static void flush(void *state, struct worker *worker)
{
    FOR_EACH_MUTATOR (m, ((struct collector *)state)->world) {
        mutator_flush(m);
        if (m->unfinished.object && m->supplies->large->keep)
            m->supplies->large->keep(m->supplies->large->state, m->unfinished.object);
        m->request.object = 0; /* the program must get a young object, so it is allocated again */
        worker->items++;
    }
}

static void find_roots(void *state, struct worker *worker)
{
    struct collector *collector = state;
    collector->samples.ended_count = collector->samples.count;
    roots_find(collector->roots, worker);
}

static void trim(void *state, struct worker *worker)
{
    struct collector *collector = state;
    worker->items = resident_trim_some(collector->storage);
    statistics_note_buffers(collector->storage);
    collector->progress.trim_due = worker->items != 0;
    collector->progress.trimmed_out = worker->items == 0;
}

static bool is_trim_due(void *state)
{
    return ((struct collector *)state)->progress.trim_due;
}

static bool core_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct collector *collector = state;
    collector->engine = (struct engine){.packets = &collector->storage->packets,
                                        .has_work = has_work,
                                        .run = run,
                                        .needs_round = needs_round,
                                        .is_concurrent = is_concurrent,
                                        .is_interrupted = is_interrupted,
                                        .end_young = end_young,
                                        .note_survivors = note_survivors,
                                        .end_round = end_round,
                                        .catch_up = catch_up,
                                        .defers_allocations = defers_allocations,
                                        .leaves_allocations = leaves_allocations,
                                        .retry = retry,
                                        .request_trace = request_trace};
    engine_provide(heap, &collector->engine);
    sole_mutator_provide(heap, &collector->world->sole_mutator);
    policy_provide_ranking(collector);
    return true;
}

static void core_connect(void *state, struct heap *heap)
{
    (void)heap;
    roots_connect(((struct collector *)state)->roots);
}

static void core_check(void *state)
{
    const struct collector *collector = state;
    storage_check(collector->storage);
    world_check(collector->world);
    roots_check(collector->roots);
}

static const struct phase phases[] = {
    {"flush", flush, NULL}, {"roots", find_roots, NULL}, {"trim", trim, is_trim_due}, {0}};

const struct component core_component = {.size = sizeof core_component,
                                         .attach = core_attach,
                                         .connect = core_connect,
                                         .phases = phases,
                                         .check = core_check};
