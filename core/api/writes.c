/* The barriers for what a trace callback reads. None is a safepoint. */
#include "api/api.h"

/* For the triggers: so many gained or lost references cost a pause as much as a logged slot. */
#define EDITS_PER_SLOT 2

static bool is_armed(const struct mutator *m, void *object)
{
    const struct barrier *barrier = m->supplies->barrier;
    if (RARELY(m->heap->checks))
        check_store(m->heap, (uintptr_t)object, object, 0);
    return barrier && bit_test(barrier->unlogged, word_index((uintptr_t)object));
}

void take_snapshot(struct mutator *m, uintptr_t object)
{
    const struct barrier *barrier = m->supplies->barrier;
    begin_logging(m, 1);
    const size_t *packet_count = &m->logs.snapshots.packets.packet_count;
    size_t old_count = *packet_count;
    uint64_t start_ns = coarse_clock_ns();
    size_t slots = barrier->record_object(barrier->state, &m->logs, object);
    uint64_t spent_ns = coarse_clock_ns() - start_ns;
    if (*packet_count > old_count + 1) /* the smaller ones count as logged slots */
        budget_add_snapshots(m->heap, (*packet_count - old_count) * PACKET_BYTES);
    if (spent_ns)
        ADD(&m->heap->stats.snapshot_total_ns, spent_ns);
    end_logging(m, slots);
}

void lxr_will_write_slow(lxr_mutator *fast, void *object)
{
    struct mutator *m = owned(fast, "lxr_will_write");
    if (is_armed(m, object))
        take_snapshot(m, (uintptr_t)object);
}

INLINE size_t log_words(struct mutator *m, const slot_word *words, size_t count, unsigned kind)
{
    const struct codec *codec = &m->heap->codec;
    size_t logged = 0;
    for (size_t i = 0; i < count; i++) {
        if (!is_reference(codec, words[i]))
            continue;
        lane_push(&m->logs.edits.lane, referent(codec, words[i]) | kind);
        logged++;
    }
    return logged;
}

/* Edits do not coalesce, so a log that is overfull for want of a pause gives way to snapshots. */
static bool is_log_overfull(const struct mutator *m)
{
    size_t bytes = PACKET_BYTES * (m->logs.edits.packets.packet_count +
                                   LOAD(&m->supplies->barrier->edits->packet_count));
    return RARELY(bytes > MIB) && bytes > 2 * budget_buffer_bytes(m->heap);
}

static __attribute__((noinline)) void edit(struct mutator *m, void *object, const slot_word *lost,
                                           size_t lost_count, const slot_word *gained,
                                           size_t gained_count)
{
    const struct barrier *barrier = m->supplies->barrier;
    struct logs *logs = &m->logs;
    uintptr_t holder = (uintptr_t)object;
    if (!is_armed(m, object))
        return;
    if (is_log_overfull(m)) {
        take_snapshot(m, holder);
        return;
    }
    begin_logging(m, 1);
    size_t logged = logs->last_edited != holder;
    if (logged) {
        if (!bit_test(barrier->edited, word_index(holder)))
            barrier->begin_edit(barrier->state, holder);
        lane_push(&logs->edits.lane, holder | WORD_HOLDER);
        logs->last_edited = holder;
    }
    logged += log_words(m, lost, lost_count, EDIT_LOST) + log_words(m, gained, gained_count, 0);
    end_logging(m, (logged + EDITS_PER_SLOT - 1) / EDITS_PER_SLOT);
}

/* A further edit of one object needs no gate: the child of a fork sees it whole or not at all. */
void lxr_will_replace_slow(lxr_mutator *fast, void *object, void *lost, void *gained)
{
    struct mutator *m = owned(fast, "lxr_will_replace");
    const struct codec *codec = &m->heap->codec;
    struct lane *lane = &m->logs.edits.lane;
    uintptr_t *top = lane->top;
    slot_word words[] = {(uintptr_t)lost, (uintptr_t)gained};
    if (m->logs.last_edited != (uintptr_t)object || lane->end - top < 2) {
        edit(m, object, &words[0], lost != gained, &words[1], lost != gained);
        return;
    }
    uintptr_t *next = top;
    if (lost != gained && is_reference(codec, words[0]))
        *next++ = referent(codec, words[0]) | EDIT_LOST;
    if (lost != gained && is_reference(codec, words[1]))
        *next++ = referent(codec, words[1]);
    STORE_RELEASE(&lane->top, next);
    m->unpolled_slots += next != top;
}

void lxr_will_replace_words(lxr_mutator *m, void *object, const void *lost, size_t lost_count,
                            const void *gained, size_t gained_count)
{
    edit(OWNED(m), object, lost, lost_count, gained, gained_count);
}
