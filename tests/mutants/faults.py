"""The faults. Each replaces a fragment that occurs once in its file.

A fault in a header would have everything rebuilt, so these are all in source files."""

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
        "core/kit/logging.c",
        ("loser-of-the-claim-logs", "barrier",
         "fields = claim_unlogged(heap, word, fields);", "claim_unlogged(heap, word, fields);"),
    ),
    *within(
        "barriers/object.c",
        ("object-barrier-skips-fields", "barrier", "size_t from = 0;", "size_t from = 64;"),
    ),
    *within(
        "core/mutator/store.c",
        ("safepoint-inside-the-barrier", "barrier",
         'YIELD("barrier-logged");', 'YIELD("barrier-logged"); mutator_safepoint(m);'),
        ("exchange-without-barrier", "explore",
         "before_store(OWNED(m), object, slot, 1); return (void *)__atomic_exchange_n",
         "return (void *)__atomic_exchange_n"),
    ),
    *within(
        "core/mutator/allocate.c",
        ("new-region-stays-armed", "barrier",
         "prepare(shared, next.start, next.end);", "note_reuse(shared, next.start, next.end);"),
        ("large-object-stays-armed", "barrier", "prepare(shared, object, object + bytes);", ";"),
        ("allocation-is-no-reuse", "evacuation", "note_reuse(shared, start, end);", ""),
    ),
    *within(
        "core/mutator/mutator.c",
        ("no-flush-at-detach", "marking", 'YIELD("detach"); mutator_flush(m);', 'YIELD("detach");'),
        ("weak-reads-are-not-flushed", "revival", "lane_merge(&m->weak_reads);", ""),
    ),
    *within(
        "core/mutator/weak.c",
        ("weak-read-does-not-shade", "revival",
         "channel_move(heap->shared.shaded, heap->roots.weak_reads);", ""),
        ("finalized-keeps-its-count", "revival", "lane_push(&owner->released, object);", ";"),
    ),
    *within(
        "core/mutator/roots.c",
        ("pins-are-no-roots", "promotion",
         "lane_push(pinned, roots->pins.entries[i].object);", ";"),
    ),
    *within(
        "core/policy/pacing.c",
        ("late-trace-gets-no-help", "marking", "if (!work_ns ||", "if (true ||"),
        ("slow-roots-leave-no-time-to-help", "marking",
         "MAX(pace_ns / 8, shared->stats.last_roots_ns)", "0"),
    ),
    *within(
        "core/kit/lookup.c",
        ("stale-word-revives-unmarked", "revival", "heap->trace != TRACE_SWEEPING ||", "true ||"),
    ),
    *within(
        "core/kit/copier.c",
        ("copy-is-not-marked", "promotion",
         "table_fill(heap->marks, region->start, bytes, true, solo);", ";"),
        ("copy-is-not-armed", "barrier", "heap->unlogged.base && clean", "false"),
        ("copying-is-no-reuse", "evacuation", "note_reuse(heap, next.start, next.end);", ""),
    ),
    *within(
        "core/kit/settle.c",
        ("dead-weak-target-stays", "revival", "ephemeron->key = ephemeron->value = 0;", ";"),
        ("finalizable-is-not-revived", "revival",
         "objects[i] = closure->reach(closure->context, worker, objects[i], NULL);", ";"),
    ),
    *within(
        "spaces/immix/holes.c",
        ("sweep-takes-an-issued-block", "deaths",
         "seen != BLOCK_RECYCLABLE && (", "seen != BLOCK_RECYCLABLE && seen != BLOCK_ISSUED && ("),
        ("block-claim-is-not-atomic", "deaths",
         "!SWAP_IF(&block->state, &seen, (uint8_t)state)",
         "(block->state = (uint8_t)state, false)"),
    ),
    *within(
        "spaces/immix/supply.c",
        ("block-pop-is-not-atomic", "deaths",
         "SWAP_IF(&self->stack_head, &head, next_head(head, link))",
         "(self->stack_head = next_head(head, link))"),
    ),
    *within(
        "spaces/immix/immix.c",
        ("skipped-block-is-never-swept", "deaths",
         "lane_push(lane_of(worker, self->heap->doubtful_blocks), index);", ""),
        ("selected-block-is-not-withheld", "evacuation",
         "bool claimed = claim_block(state, index, BLOCK_WITHHELD);", "bool claimed = true;"),
        ("recycled-block-is-all-young", "deaths", "clean && for_mutator;", "for_mutator;"),
    ),
    *within(
        "spaces/large.c",
        ("young-large-is-never-freed", "deaths", "self->pages[first].young = false;", ""),
        ("late-sweep-frees-new-owner", "deaths", "|| page->young", ""),
    ),
    *within(
        "plugins/identify/rc/copy_run.c",
        ("both-racers-copy", "promotion", "if (!solo && RARELY(held !=", "if (false && (held !="),
        ("header-from-before-the-lease", "promotion",
         "continue; /* the header may have changed */", ""),
        ("repeat-is-not-counted", "promotion",
         "lane_push(lane_of(worker, self->repeats), copy);", ";"),
        ("copy-is-not-counted", "promotion", "count_first(counts, cursor, alone);", ""),
    ),
    *within(
        "plugins/identify/rc/increment.c",
        ("no-rearming", "barrier",
         "bit_write(heap->unlogged, word_index((uintptr_t)slot), true, pass.solo);", ""),
        ("survivor-is-not-armed", "barrier", "raw ? WORD_BYTES : bytes", "WORD_BYTES"),
        ("old-value-is-not-decremented", "barrier",
         "lane_push(decrements, referent(&pass.codec, old));", ";"),
        ("promotion-is-not-marked", "promotion",
         "bit_write(heap->marks, word_index(object), true, pass->solo);", ";"),
        ("both-racers-promote", "promotion",
         "if (pass->solo) *(slot_word *)object =", "if (true) *(slot_word *)object ="),
        ("slow-path-takes-no-lease", "promotion",
         "pass->solo ? NULL : lease_for(pass->self->leases, object)", "NULL"),
        ("pins-move", "promotion",
         "promote_in_place(&pass, *object)", "survive(&pass, *object, NULL)"),
        ("each-root-counts", "promotion",
         "if (!swap_seen(pass->heap, object, true))",
         "if (swap_seen(pass->heap, object, true)) count_up(pass, object); else"),
        ("restored-value-is-not-shaded", "marking", "if (pass->heap->shading)", "if (false)"),
        ("restored-slot-is-forgotten", "evacuation",
         "flags_of(pass, object) & BLOCK_REMEMBERED", "false"),
        ("logged-slot-is-forgotten", "evacuation",
         "RARELY(flags & BLOCK_REMEMBERED) && slot", "false"),
        ("weak-reference-holds-no-count", "revival",
         "count_up(&pass, object); return object;", "return object;"),
    ),
    *within(
        "plugins/identify/rc/decrement.c",
        ("freed-before-the-scan", "deaths",
         'YIELD("dying");', 'table_fill(heap->live, object, 32, false, solo); YIELD("dying");'),
        ("array-freed-at-first-chunk", "deaths",
         "!__atomic_sub_fetch(&prefix_of(chunk.object)->pending_chunks, 1, __ATOMIC_ACQ_REL)",
         "true"),
        ("survivor-is-not-shaded", "marking", "RARELY(heap->shading)", "false"),
        ("early-decrements-shade", "marking",
         "RARELY(heap->shading)", "heap->trace == TRACE_MARKING"),
    ),
    *within(
        "plugins/identify/rc/rc.c",
        ("decrements-are-not-forwarded", "evacuation",
         '"decrements", CHANNEL_OBJECTS', '"decrements", 0'),
        ("saved-roots-are-not-forwarded", "evacuation", '"rooted", CHANNEL_OBJECTS', '"rooted", 0'),
    ),
    *within(
        "plugins/identify/satb/marking.c",
        ("marker-reads-the-dead", "marking", "!count_of(counts, object) ||", ""),
        ("empty-queue-ends-the-trace", "marking",
         "shade_if_new(heap, shaded, referent(&heap->codec, entry[1]));", ";"),
        ("stale-word-is-not-shaded", "revival",
         "shade_pinned(heap, shaded); if (heap->backlog", "if (heap->backlog"),
        ("scanned-slot-is-forgotten", "evacuation", "remembering && RARELY(", "false && RARELY("),
        ("scanned-chunk-is-forgotten", "evacuation",
         "heap->remembering && LOAD(", "false && LOAD("),
    ),
    *within(
        "plugins/identify/satb/satb.c",
        ("marks-are-not-cleared", "explore", "satb_clear_step, self)", "satb_sweep_step, self)"),
    ),
    *within(
        "plugins/identify/satb/sweeping.c",
        ("sweep-drops-the-carry", "marking", "if (!(dead | carry))", "if (!dead)"),
        ("sweep-keeps-counts", "marking", "clear_counts(worker, span, dead);", ""),
    ),
    *within(
        "plugins/reclaim/mature-evac/moving.c",
        ("stale-slot-is-trusted", "evacuation", "count == *reuse_count(heap, slot)", "true"),
        ("pinned-block-is-emptied", "evacuation", "if (!heap->blocks[index].kept)", ""),
        ("moved-slot-is-forgotten", "evacuation",
         "remember_slot(worker, slot, referent(&heap->codec, *slot));", ";"),
        ("finalizers-are-not-forwarded", "revival",
         "present_address(heap, heap->finalizers.objects[i])", "heap->finalizers.objects[i]"),
    ),
]
