/* Allocation's slow path: polling the triggers, and pausing when the heap is full. */
#include "api/api.h"

/* The controller is asked before an allocation of this size, as a single one can pass a limit. */
#define PACED_REQUEST_BYTES MIB

/* What the frames of an allocation without a pause take. */
#define ALLOCATION_STACK_BYTES KIB

/* Threads share the bytes between two polls, or many of them could allocate many times as much. */
static uint64_t report_bytes(const struct heap *heap)
{
    uint64_t poll_bytes = heap->settings->poll_bytes;
    uint64_t threads = LOAD(&heap->stats.running_mutators);
    return threads > 1 ? MAX(poll_bytes / threads, MIN(poll_bytes, LXR_PREFETCH_BYTES))
                       : poll_bytes;
}

static void report(struct mutator *m)
{
    if (report_bytes(m->heap) < m->heap->settings->poll_bytes && !pause_is_wanted(m))
        mutator_poll_if_due(m);
    else
        mutator_poll_now(m);
}

/* The inline path runs to the end of the zeroed memory, to the next poll, or to the next sample. A
 * request to stop that crosses with this is seen at the next slow path. */
static void set_limit(struct mutator *m)
{
    uint64_t until_poll = saturating_subtract(report_bytes(m->heap), unpolled_bytes(m));
    uint64_t room_bytes = MIN(m->zeroed - m->fast.cursor, until_poll);
    if (RARELY(m->heap->settings->sample_bytes)) {
        m->next_sample = m->fast.cursor + sampling_distance(m);
        room_bytes = MIN(room_bytes, m->next_sample - m->fast.cursor);
    }
    STORE(&m->fast.limit, m->fast.cursor + room_bytes);
    if (LOAD(&m->fast.poll) && !m->no_pause_depth)
        STORE(&m->fast.limit, 0);
}

uintptr_t allocate_between_pauses(struct mutator *m, lxr_type type, size_t bytes)
{
    if (!m->no_pause_depth)
        mutator_await_turn(m, false);
    gate_close(m);
    uintptr_t object = allocate_now(m, type, bytes);
    set_limit(m);
    gate_open(m);
    return object;
}

/* Whether a trigger has wished for a longer epoch than this one. */
static bool is_owed_room(const struct heap *heap)
{
    return budget_is_automatic(heap) && !LOAD(&heap->budget.was_refused) &&
           LOAD(&heap->stats.epoch_allocated_bytes) < LOAD(&heap->budget.epoch_bytes);
}

/* Leaves the answer in `m->request`. If the pause has to be given up, the heap goes on without one
 * for as long as it can. */
static void allocate_in_pause(struct mutator *m, struct request request)
{
    struct pause_order order = {.cause = "heap-full", .patience = PATIENCE_UNLESS_HELD};
    for (;; order.patience = PATIENCE_ENDLESS) {
        m->request = (struct request){0};
        mutator_await_turn(m, false);
        m->request = request;
        if (pause_for(collector_of(m), m, order) != PAUSE_CANCELLED || m->request.object)
            return;
        m->request = (struct request){0};
        budget_go_without_pause(m->heap);
        if (budget_grow(m->heap, request.bytes + MIB) || budget_give_up_reserves(m->heap))
            m->request.object = allocate_between_pauses(m, request.type, request.bytes);
        if (m->request.object || is_disabled(m))
            return;
    }
}

/* Runs the hooks that hold up memory, and pauses if that leaves no room. A pause may leave the
 * answer until the thread has helped promotion or a trace to its end. */
static struct request attempt(struct mutator *m, struct request *request)
{
    for (struct request answer = {0};; request->may_await &= ~answer.awaits) {
        if (answer.awaits == AWAITS_PROMOTION)
            mutator_finish_promotion(m);
        else if (answer.awaits == AWAITS_TRACE)
            mutator_help_until_traced(m);
        if (mutator_finish_hooks(m) || answer.awaits == AWAITS_PROMOTION)
            answer.object = allocate_between_pauses(m, request->type, request->bytes);
        if (answer.object)
            return answer;
        allocate_in_pause(m, *request);
        answer = m->request;
        m->request = (struct request){0};
        request->may_run_hooks = false;
        if (answer.object || !answer.awaits)
            return answer;
    }
}

/* A pause cannot free an object that waits for its destroy hook, and other threads may take the
 * room that running the hooks makes. So after two attempts this thread has allocation to itself.
 * The third attempt then finds all that is dead, and the fourth has that memory. If it fails, the
 * request left no room worth having beside what was alive at the third. */
static uintptr_t allocate_in_full_heap(struct mutator *m, lxr_type type, size_t bytes)
{
    enum { SHARED_ATTEMPTS = 2, ATTEMPTS = 4 };
    struct request request = {.allocation = true,
                              .type = type,
                              .bytes = bytes,
                              .may_run_hooks = true,
                              .may_await = AWAITS_PROMOTION | AWAITS_TRACE};
    struct request answer = {.awaits_hooks = true};
    for (int i = 0; i < ATTEMPTS && !answer.object && answer.awaits_hooks; i++) {
        if (i == SHARED_ATTEMPTS)
            mutator_await_turn(m, true);
        answer = attempt(m, &request);
    }
    mutator_end_turn(m);
    if (answer.object && answer.object < m->heap->large_base)
        set_type(answer.object, type);
    return answer.object;
}

/* A run costs a pause about as much as a logged slot does. */
static void note_hooked(struct mutator *m, uintptr_t object, size_t bytes)
{
    gate_close(m);
    lane_push(&m->young_hooked, run_of(object, object < m->heap->large_base ? bytes : 0));
    count_logged(m, 1);
    gate_open(m);
    count_resource(m);
}

/* The same for an object that does not start a region, if the lane has room. */
INLINE void extend_hooked(struct mutator *m, uintptr_t *top, uintptr_t object, size_t bytes)
{
    uintptr_t last = top == m->young_hooked.bottom ? 0 : top[-1];
    if (run_start(last) + run_bytes(last) == object && run_bytes(last) < MAX_RUN_BYTES) {
        STORE_RELEASE(&top[-1], last + run_of(0, bytes));
    } else {
        *top = run_of(object, bytes);
        STORE_RELEASE(&m->young_hooked.top, top + 1);
        m->unpolled_slots++;
    }
}

static void make_large(struct mutator *m, uintptr_t object, lxr_type type, size_t bytes)
{
    for (begin_large(m, object, type, bytes);;) {
        gate_close(m);
        bool is_done = finish_large(m);
        gate_open(m);
        if (is_done)
            return;
        if (!m->no_pause_depth)
            mutator_give_way(m);
    }
}

static void note_failure(struct mutator *m, lxr_type type, size_t bytes)
{
    ADD(&m->heap->stats.failed_allocations, 1);
    lxr_stats now;
    statistics_read(&heap_of(m)->storage, &now);
    PROBE(&heap_of(m)->probes, allocation_failure, type_name(m->heap->types, type), bytes, &now);
    if (!holds_pauses_off(m))
        snapshot_on_full(m);
}

static bool is_sampled(struct mutator *m, size_t bytes)
{
    return bytes > (m->next_sample ? saturating_subtract(m->next_sample, m->fast.cursor)
                                   : sampling_distance(m));
}

INLINE void poll_before(struct mutator *m, size_t bytes)
{
    if (holds_pauses_off(m))
        foresee_full_heap(m);
    else if (bytes >= PACED_REQUEST_BYTES)
        mutator_keep_pace(m, bytes);
    if (unpolled_bytes(m) + bytes > report_bytes(m->heap))
        report(m);
    bool has_hooks = RARELY(hooks_are_waiting(&heap_of(m)->roots));
    if (RARELY(m->no_pause_depth)) {
        m->owed_batches += has_hooks && concurrent_leaves_hooks(collector_of(m));
        if (m->owed_batches)
            STORE(&m->fast.poll, 1);
    } else if (LOAD(&m->fast.poll)) {
        mutator_safepoint(m);
    } else if (has_hooks) {
        mutator_help_with_hooks(m);
    }
}

static __attribute__((noinline)) void *poll_and_allocate(struct mutator *m, lxr_type type,
                                                         size_t bytes)
{
    struct heap *heap = m->heap;
    refuse_in_hook();
    if (bytes > LOAD(&heap->stats.heap_max_bytes)) {
        note_failure(m, type, bytes);
        return NULL;
    }
    bytes = MAX(round_up(bytes, WORD_BYTES), LXR_MIN_OBJECT_BYTES);
    bool is_sample = RARELY(heap->settings->sample_bytes) && is_sampled(m, bytes);
    poll_before(m, bytes);
    uintptr_t object = allocate_between_pauses(m, type, bytes);
    while (!object && is_owed_room(heap) && budget_grow(heap, bytes + MIB))
        object = allocate_between_pauses(m, type, bytes);
    if (!object)
        object =
            (holds_pauses_off(m) ? allocate_without_pause : allocate_in_full_heap)(m, type, bytes);
    if (!object) {
        note_failure(m, type, bytes);
        return NULL;
    }
    if (object >= heap->large_base)
        make_large(m, object, type, bytes);
    if (type_of(heap->types, type)->details->destroy)
        note_hooked(m, object, bytes);
    if (RARELY(is_sample))
        sampling_record(collector_of(m), object);
    return (void *)object;
}

/* The end of a hole is the address of an old object, so it must not stay on a scanned stack. */
void *allocate(struct mutator *m, lxr_type type, size_t bytes)
{
    void *object = poll_and_allocate(m, type, bytes);
    if (m->is_scanned)
        stack_wipe(ALLOCATION_STACK_BYTES);
    return object;
}

/* The inline path, for the types that cannot take it. It needs no gate: the child of a fork sees
 * the object listed only if it is whole. */
INLINE void *allocate_special(struct mutator *m, lxr_type type, size_t bytes)
{
    const struct type_details *details = type_of(m->heap->types, type)->details;
    size_t size = MAX(round_up(bytes, WORD_BYTES), LXR_MIN_OBJECT_BYTES);
    struct region *fixed = &m->fixed[size_band(size)];
    uintptr_t *cursor = details->is_fixed ? &fixed->cursor : &m->fast.cursor;
    uintptr_t limit = LOAD(&m->fast.limit);
    if (details->is_fixed) {
        refuse_in_hook();
        limit = LOAD(&m->fast.poll) || m->heap->settings->sample_bytes ? 0 : fixed->end;
    }
    uintptr_t start = *cursor;
    uintptr_t object = start + (details->is_aligned ? start & WORD_BYTES : 0);
    if (bytes > LXR_MAX_INLINE_BYTES || object + size > limit ||
        (details->destroy && m->young_hooked.top == m->young_hooked.end))
        return allocate(m, type, bytes);
    *cursor = object + size;
    m->unpolled_bytes += details->is_fixed ? object + size - start : 0;
    __builtin_prefetch((const void *)(start + LXR_PREFETCH_BYTES), 1);
    ((lxr_header *)start)->gc = FILLER_HEADER;
    ((lxr_header *)object)->gc = type_handle(type) | (uint32_t)(size << LXR_HEADER_BYTES_SHIFT);
    if (details->destroy) {
        extend_hooked(m, m->young_hooked.top, object, size);
        count_resource(m);
    }
    return (void *)object;
}

static __attribute__((noinline)) void *allocate_checked(lxr_mutator *fast, lxr_type type,
                                                        size_t bytes)
{
    struct mutator *m = owned(fast, "lxr_alloc");
    if (!is_program_type(&heap_of(m)->storage.types, type))
        fatal("lxr_alloc: %u is not a type of this heap; pass a result of lxr_type_define", type);
    CHECK_ROOTS_POPPED(m);
    return type & LXR_TYPE_SLOW ? allocate_special(m, type, bytes) : allocate(m, type, bytes);
}

/* In a ported runtime every object may have a hook, so that case is as short as the inline path. */
void *lxr_alloc_slow(lxr_mutator *fast, lxr_type type, size_t bytes)
{
    struct mutator *m = (struct mutator *)fast;
    if (!(type & TYPE_ONLY_HOOKED) || bytes > LXR_MAX_INLINE_BYTES)
        return allocate_checked(fast, type, bytes);
    size_t size = MAX(round_up(bytes, WORD_BYTES), LXR_MIN_OBJECT_BYTES);
    uintptr_t object = fast->cursor;
    uintptr_t *top = m->young_hooked.top;
    uint64_t resources = m->unpolled_resources + 1;
    if (object + size > LOAD(&fast->limit) || top == m->young_hooked.end ||
        resources % RESOURCES_PER_POLL == 0)
        return allocate_checked(fast, type, bytes);
    fast->cursor = object + size;
    __builtin_prefetch((const void *)(object + LXR_PREFETCH_BYTES), 1);
    ((lxr_header *)object)->gc = type_handle(type) | (uint32_t)(size << LXR_HEADER_BYTES_SHIFT);
    extend_hooked(m, top, object, size);
    m->unpolled_resources = resources;
    return (void *)object;
}
