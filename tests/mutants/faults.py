"""The faults. Each replaces a fragment that occurs once in its file.

A fault in a header rebuilds all that includes it, so prefer a source file."""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    suite: str  # the likeliest to catch it


def within(file: str, *faults: tuple[str, str, str, str]) -> list[Fault]:
    """Each is a name, a suite of tests/interleaving, the fragment, and its replacement."""
    return [Fault(name, file, old, new, f"interleaving_{at}") for name, at, old, new in faults]


FAULTS = [
    *within(
        "barriers/object.c",
        ("object-barrier-skips-fields", "barrier", "size_t from = 0;", "size_t from = 64;"),
    ),
    *within(
        "core/api/store.c",
        ("safepoint-inside-the-barrier", "barrier",
         "slots, count)); gate_open(m);", "slots, count)); gate_open(m); lxr_safepoint(&m->fast);"),
        ("exchange-without-barrier", "explore",
         "before_store(OWNED(m), object, slot, 1); return (void *)__atomic_exchange_n",
         "return (void *)__atomic_exchange_n"),
    ),
    *within(
        "core/api/weak.c",
        ("finalized-keeps-its-count", "revival", "lane_push(&owner->finalized, object);", ";"),
    ),
    *within(
        "core/roots/roots.c",
        ("pins-are-no-roots", "promotion", "pins_publish(roots, worker);", ""),
    ),
    *within(
        "core/threads/mutator.c",
        ("no-flush-at-detach", "marking", 'YIELD("detach"); mutator_flush(m);', 'YIELD("detach");'),
        ("snapshots-are-not-flushed", "callbacks", "lane_close(&logs->snapshot);", ""),
    ),
    *within(
        "core/threads/regions.c",
        # The barrier is the first to prepare memory.
        ("new-region-stays-armed", "barrier", "prepare(m->supplies, next.start, next.end);",
         "struct supplies rest = *m->supplies;"
         "rest.preparers[0] = rest.preparers[--rest.preparer_count];"
         "prepare(&rest, next.start, next.end);"),
        ("large-object-stays-armed", "barrier",
         "? bytes : WORD_BYTES", "? WORD_BYTES : WORD_BYTES"),
    ),
    *within(
        "plugins/lib/block_space.c",
        ("skipped-block-is-never-swept", "deaths",
         "lane_push(lane_of(worker, blocks->to_sweep), index);", ""),
        ("selected-block-is-not-withheld", "evacuation",
         "self->claim(self, index, BLOCK_WITHHELD)", "true"),
        ("recycled-block-is-all-young", "deaths", "clean && for_mutator;", "for_mutator;"),
    ),
    *within(
        "plugins/lib/block_supply.c",
        ("block-pop-is-not-atomic", "deaths",
         "SWAP_IF(&self->stack_head, &head, next_head(head, link))",
         "(self->stack_head = next_head(head, link))"),
    ),
    *within(
        "plugins/lib/copier.h",
        ("copy-in-a-gap-is-not-marked", "copying", "is_tracing(self->liveness->tracing)", "false"),
    ),
    *within(
        "plugins/lib/copier.c",
        ("gaps-outlast-their-pause", "copying", "gaps_clear(&own->gaps);", ""),
        ("copy-is-not-marked", "promotion", "mark_as_new(", "if (false) mark_as_new("),
        ("copy-is-not-armed", "barrier", "clean && self->barrier", "false"),
        ("copying-is-no-reuse", "evacuation", "note_reuse(", "if (false) note_reuse("),
    ),
    *within(
        "plugins/lib/liveness.c",
        ("stale-word-revives-unmarked", "revival",
         "self->tracing->stage == TRACE_SWEEPING", "false"),
    ),
    *within(
        "plugins/lib/logging.c",
        ("loser-of-the-claim-logs", "barrier", "fields = claim_unlogged(", "claim_unlogged("),
    ),
    *within(
        "plugins/lib/logging.h",
        ("no-rearming", "barrier",
         "bit_write(barrier->unlogged, word_index(slot), true, solo);", ""),
    ),
    *within(
        "plugins/lib/promotion.c",
        ("pins-move", "promotion",
         "promote(&pass, *object, false)", "survive(&pass, *object, NULL)"),
        ("released-object-is-not-dropped", "holding",
         "drop_reference(self, worker, *object);", ";"),
        ("weak-reference-holds-no-count", "revival",
         "count_up(pass.counts, worker, object, true);", ""),
    ),
    *within(
        "plugins/lib/promotion.h",
        ("survivor-is-not-armed", "barrier", "raw ? WORD_BYTES : bytes", "WORD_BYTES"),
        ("promotion-is-not-marked", "promotion", "mark_as_new(", "if (false) mark_as_new("),
        ("both-racers-promote", "promotion", 'YIELD("promote-claim");',
         'YIELD("promote-claim"); solo = true;'),
        ("restored-value-is-not-shaded", "marking",
         "shade(pass->self->tracing, pass->worker, *old);", ""),
        ("weak-read-does-not-shade", "revival",
         "shade(pass->self->tracing, pass->worker, object);", ";"),
        ("restored-slot-is-forgotten", "evacuation", "flags_of(pass, *old)", "0"),
        ("logged-slot-is-forgotten", "evacuation", "flags, slot, object);", "0, slot, object);"),
    ),
    *within(
        "plugins/lib/weak.c",
        ("dead-weak-target-stays", "revival", "clear_entry(entry->key, entry->value);", ";"),
        ("finalizable-is-not-revived", "revival",
         "closure->reach(closure->context, worker, finalizers->objects[i]);", "finalizers->objects[i];"),
    ),
    *within(
        "plugins/sizing/live-size/review.c",
        ("released-memory-counts-as-alive", "marking",
         "lower_to(&self->review.begun_external_bytes, bytes);", ""),
    ),
    *within(
        "plugins/pacing/short-steps.c",
        ("queues-are-not-paced", "marking", "gauge == GAUGE_QUEUED &&", "false &&"),
        ("late-trace-gets-no-help", "marking", "if (!work_ns ||", "return 0; if (!work_ns ||"),
        ("slow-roots-leave-no-time-to-help", "marking",
         "MAX(pace_ns / 8, self->heap->stats.last_roots_ns)", "0"),
    ),
    *within(
        "spaces/immix/holes.c",
        ("sweep-takes-an-issued-block", "deaths",
         "seen != BLOCK_RECYCLABLE && (", "seen != BLOCK_RECYCLABLE && seen != BLOCK_ISSUED && ("),
        ("block-claim-is-not-atomic", "deaths",
         "!SWAP_IF(&block->state, &seen, (uint8_t)next)", "(block->state = (uint8_t)next, false)"),
    ),
    *within(
        "spaces/large.c",
        ("young-large-is-never-freed", "deaths", "self->pages[first].young = false;", ""),
        ("late-sweep-frees-new-owner", "deaths", "|| page->young", ""),
    ),
    *within(
        "plugins/reclaim/young-evac/copy_loop.c",
        ("both-racers-copy", "promotion", "!solo && RARELY(held !=", "false && (held !="),
        ("header-from-before-the-lease", "promotion",
         "continue; /* the header may have changed */", ""),
        ("repeat-is-not-counted", "promotion",
         "lane_push(lane_of(worker, self->promotion->repeats), copy);", ";"),
        ("copy-is-not-counted", "promotion", "count_first(counts, copy, counts_alone);", ""),
    ),
    *within(
        "plugins/reclaim/young-evac/young-evac.c",
        ("slow-path-takes-no-lease", "promotion", "worker->solo ? NULL :", "true ? NULL :"),
    ),
    *within(
        "plugins/identify/rc/increment.c",
        ("old-value-is-not-decremented", "barrier", "lane_push(decrements, old);", ";"),
    ),
    *within(
        "plugins/identify/rc/roots.c",
        ("what-a-stack-names-moves", "promotion",
         "promote(&pass, *object, false)", "survive(&pass, *object, NULL)"),
        ("each-root-counts", "promotion",
         "if (!swap_seen(self, object, true))",
         "if (swap_seen(self, object, true)) count_up(self->counts, worker, object, true); else"),
    ),
    *within(
        "plugins/identify/rc/decrement.c",
        ("freed-before-the-scan", "deaths", 'YIELD("dying");',
         'table_fill(promoter->liveness->live, end, 32, false, true); YIELD("dying");'),
        ("postponed-death-is-lost", "deaths", "lane_push(reclaimer->work, dying[i]);", ""),
        ("run-leaves-its-block", "deaths", "MIN(start + STEP_BYTES / 2, block_end)", "2 * block_end"),
        ("array-freed-at-first-chunk", "deaths",
         "!__atomic_sub_fetch(&prefix_of(chunk.object)->pending_chunks, 1, __ATOMIC_ACQ_REL)",
         "true"),
        ("survivor-is-not-shaded", "marking", "if (shading && before != 1)", "if (false)"),
        ("early-decrements-shade", "marking", "size_t deaths = self->promoter.tracing->shading",
         "((struct tracing *)self->promoter.tracing)->shading |= self->promoter.tracing->is_new;"
         "size_t deaths = self->promoter.tracing->shading"),
    ),
    *within(
        "plugins/identify/rc/trial.c",
        ("trial-is-not-undone", "trial",
         "count_add(self->counts, *item & ~(uintptr_t)DIED, 1, true);", ";"),
        ("revived-owner-is-cleared", "trial", "counts_of_the_dead(self) == before", "before + 1"),
        ("trial-ignores-new-finalizers", "trial", "finalizers->seen_end == finalizers->count", "finalizers"),
        ("trial-ignores-new-weak-entries", "trial",
         "channel_is_empty(self->promoter.closure.entries)", "true"),
        ("trial-ignores-an-uncounted-array", "trial", "!self->deferred_count &&", ""),
        ("withheld-slot-is-decremented", "trial", "else if (is_reference(", "if (is_reference("),
        ("cleared-slot-is-not-armed", "trial", "set_armed(self, *slot, true);", ""),
    ),
    *within(
        "plugins/identify/rc/rc.c",
        ("decrements-pass-an-uncounted-array", "deferring",
         " && !self->promoter.promotion.is_behind", ""),
        ("decrements-are-not-forwarded", "evacuation",
         '"decrements", CHANNEL_OBJECTS', '"decrements", 0'),
        ("saved-roots-are-not-forwarded", "evacuation", '"old-roots", CHANNEL_OBJECTS', '"old-roots", 0'),
    ),
    *within(
        "plugins/identify/satb/marking.c",
        ("marker-reads-the-dead", "marking", "!count_of(counts, object) ||", ""),
        ("scanned-slot-is-forgotten", "evacuation", "remember(marker, slot, child, refers);", ""),
        ("slot-of-a-run-is-forgotten", "evacuation", "remember(marker, slot, child, UINTPTR_MAX);", ""),
        ("scanned-chunk-is-forgotten", "evacuation",
         "if (is_remembering(self->remembering))", "if (false)"),
    ),
    *within(
        "plugins/identify/satb/satb.c",
        ("marks-are-not-cleared", "explore", "satb_clear_step, self)", "satb_sweep_step, self)"),
    ),
    *within(
        "plugins/identify/satb/ending.c",
        ("empty-queue-ends-the-trace", "marking",
         "shade_if_new(self, lane_of(worker, self->tracing.shaded), *object);", ";"),
        ("stale-word-is-not-shaded", "revival",
         "satb_shade_roots(self, lane_of(worker, self->tracing.shaded));", ";"),
        ("written-object-is-never-scanned", "callbacks",
         "worker->items += satb_scan_callback(self, worker, lane_pop(busy));", "lane_pop(busy);"),
        ("weak-reads-are-not-filtered", "clearing", "self->weak_reads.filtered = is_judging",
         "is_judging"),
        ("finalizable-is-not-marked", "clearing",
         "lane_push(lane_of(worker, self->tracing.shaded), all->objects[i]);", ";"),
    ),
    *within(
        "plugins/identify/satb/special_types.c",
        ("callback-runs-without-the-lock", "callbacks",
         'YIELD("mark-callback");', 'lock_release(lock); YIELD("mark-callback"); lock_acquire(lock);'),
        ("callback-runs-on-a-written-object", "callbacks",
         "bit_test(self->barrier->unlogged, word_index(object));", "true;"),
        ("marked-holder-is-forgotten", "callbacks",
         "remember_visited(&marker->rememberer, slot, object);", ""),
        ("clearing-overwrites-a-store", "clearing",
         "if (bit_test(barrier->unlogged, word_index((uintptr_t)key)))", ""),
        ("ephemeron-value-is-lost", "clearing", "if (is_marked(self, key)) {", "if (false) {"),
    ),
    *within(
        "plugins/lib/logging.c",
        ("snapshot-follows-disarming", "callbacks", 'YIELD("snapshot-taken");',
         'disarm(self, object); YIELD("snapshot-taken");'),
        ("dead-entry-is-logged", "clearing", "clear_entry(key, value);", ";"),
    ),
    *within(
        "plugins/lib/special_types.c",
        ("removed-reference-is-not-dropped", "callbacks",
         "drop_reference(follower->pass.self, worker, pair[1] & ~(uintptr_t)WORD_KIND_MASK);", ""),
        ("written-holder-is-forgotten", "callbacks",
         "remember_visited(&follower->rememberer, slot, object);", ""),
    ),
    *within(
        "plugins/identify/rc/deferring.c",
        ("logged-slot-of-an-array-is-not-paid", "deferring",
         "pay(self, worker, (const slot_word *)entry[0], entry[1]);", ""),
        ("array-is-done-while-it-owes", "deferring",
         "array.cursor == array.words && !self->owed_count", "array.cursor == array.words"),
        ("array-loses-its-young", "deferring", "keep(pass, at);", "(void)keep, (void)pass;"),
        ("array-slot-is-not-remembered", "deferring",
         "remember_slot(promoter->remembering, worker, flags_at(promoter->blocks, object), slot, "
         "object);", "(void)slot;"),
    ),
    *within(
        "plugins/identify/satb/roots.c",
        ("held-objects-are-not-traced", "holding", "if (self->roots->held_count)", "if (false)"),
    ),
    *within(
        "core/roots/settling.c",
        ("settled-root-blocks-evacuation", "holding",
         "is_on && mature->may_move_any(mature->state)", "false"),
    ),
    *within(
        "plugins/lib/dooming.c",
        ("doomed-young-object-is-freed", "callbacks",
         "record_survivor(self, object, doom(self, worker, object), worker->solo);",
         "doom(self, worker, object);"),
    ),
    *within(
        "plugins/identify/satb/sweeping.c",
        ("sweep-runs-into-a-doomed-object", "callbacks", "dead & ~hooked", "dead"),
        ("sweep-drops-the-carry", "marking", "if (!(dead | carry))", "if (!dead)"),
        ("sweep-keeps-counts", "marking", "clear_counts(self, worker, span, dead);", ""),
    ),
    *within(
        "plugins/reclaim/mature-evac/mature-evac.c",
        ("allocation-is-no-reuse", "evacuation", "note_reuse(", "if (false) note_reuse("),
    ),
    *within(
        "plugins/reclaim/mature-evac/moving.c",
        ("stale-slot-is-trusted", "evacuation",
         "count == *reuse_count(&self->remembering, slot)", "true"),
        ("pinned-block-is-emptied", "evacuation",
         "if (!has_held && !(flags_at(self->blocks, start) & BLOCK_PINNED))", "(void)has_held;"),
        ("moved-slot-is-forgotten", "evacuation",
         "remember_visited(&updater->rememberer, slot, object);", ""),
        ("finalizers-are-not-forwarded", "revival",
         "present_address(self, self->roots->finalizers.objects[i])",
         "self->roots->finalizers.objects[i]"),
    ),
]
