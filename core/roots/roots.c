/* Precise roots: locals, ranges and callbacks. */
#include "roots/roots.h"
#include "heap/budget.h"
#include "heap/visitor.h"

#include <stdlib.h>

/* Room that a stack of roots keeps above its top. Less would shrink it for single pages. */
#define KEPT_ROOTS ((size_t)2048)

/* A root that is followed has its slot, its object and its last object queued at the same time. */
#define QUEUES_PER_ROOT 3

struct finder {
    lxr_visitor visitor;
    struct settler settler;
    const struct root_source *source;
    struct roots *roots;
    struct worker *worker;
};

void roots_open(struct roots *roots, struct world *world, bool conservative)
{
    struct heap *heap = world->heap;
    *roots = (struct roots){.heap = heap, .world = world, .conservative = conservative};
    roots->set.slots = heap->core->channel(heap, "root-slots", 0);
    roots->set.pinned = heap->core->channel(heap, "pinned", 0);
    roots->set.untagged = heap->core->channel(heap, "untagged-roots", 0);
    roots->set.held = heap->core->sparse_bitmap(heap, "held");
    roots->set.newly_held = heap->core->channel(heap, "newly-held", 0);
    roots->set.released = heap->core->channel(heap, "released", 0);
    roots->pins.pinned = heap->core->sparse_bitmap(heap, "pinned");
    roots->pins.changed.channel = heap->core->channel(heap, "changed-pins", 0);
    roots->waiting = heap->core->channel(heap, "waiting-fibers", 0);
    roots->candidates = heap->core->channel(heap, "candidates", 0);
    root_set_provide(heap, &roots->set);
    hooks_open(roots);
}

void roots_connect(struct roots *roots)
{
    roots->mature = mature_objects_find(roots->heap);
}

void roots_close(struct roots *roots)
{
    for (size_t i = 0; i < roots->stack_count; i++) {
        free(roots->stacks[i]->held);
        free(roots->stacks[i]);
    }
    free((void *)roots->stacks);
    for (size_t i = 0; i < roots->sources.count; i++)
        if (roots->sources.all[i].last.capacity)
            free(roots->sources.all[i].last.all);
    free(roots->sources.all);
    free(roots->sources.buckets);
    free((void *)roots->inherited.slots);
    free(roots->pins.entries);
    free(roots->set.finalizers.objects);
}

/* For a slot that may no longer be one, and so must not be written to. */
static void visit_conservatively(struct finder *finder, const slot_word *slot)
{
    uintptr_t word = stack_word((uintptr_t)slot & ~(uintptr_t)LXR_PLAIN_ROOT);
    if ((uintptr_t)slot & LXR_PLAIN_ROOT)
        conservative_pin(finder->roots, finder->worker, word);
    else if (is_reference(finder->visitor.codec, word))
        conservative_pin(finder->roots, finder->worker, referent(finder->visitor.codec, word));
}

static bool is_on_attached_stack(struct roots *roots, uintptr_t address)
{
    FOR_EACH_MUTATOR (m, roots->world)
        if (stack_holds(&m->own_stack, address))
            return true;
    return false;
}

/* In the child of a fork, a new thread may have been given the stack of a lost one. Slots there
 * may then be either thread's. */
static bool is_on_lost_stack(const struct finder *finder, const slot_word *slot)
{
    return (uintptr_t)slot - finder->source->lost_low < finder->source->lost_bytes;
}

static void visit_for_callback(lxr_visitor *visitor, slot_word *slots, size_t count)
{
    struct finder *finder = (struct finder *)visitor;
    if (!is_on_lost_stack(finder, slots))
        settler_visit(&finder->settler, slots, count);
    else if (is_on_attached_stack(finder->roots, (uintptr_t)slots))
        for (size_t i = 0; i < count; i++)
            visit_conservatively(finder, slots + i);
}

static uintptr_t pin_for_callback(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct finder *finder = (struct finder *)visitor;
    if (!is_on_lost_stack(finder, slot))
        settler_visit_object(&finder->settler, object);
    else if (is_on_attached_stack(finder->roots, (uintptr_t)slot))
        conservative_pin(finder->roots, finder->worker, object);
    return object;
}

/* How many of the pushed roots are surely in live frames. See `block` in blocking.c. */
static size_t precise_root_count(const struct mutator *m)
{
    if (LOAD(&LOAD_ACQUIRE(&m->attachments)->exiting))
        return 0;
    return m->may_unwind ? MIN(LOAD(&m->lowest_checkpoint), root_count(m)) : root_count(m);
}

/* The stack stays where it is, as compiled code expects between pushes. A thread that is unwinding
 * or exiting may be using it. */
static void trim_root_stack(struct mutator *m)
{
    if (m->may_unwind || LOAD(&LOAD_ACQUIRE(&m->attachments)->exiting))
        return;
    size_t capacity = (size_t)(m->fast.root_end - m->fast.root_base);
    size_t kept = 2 * root_count(m) + KEPT_ROOTS;
    if (capacity < 2 * kept)
        return;
    m->fast.root_end = m->fast.root_base + kept;
    memory_discard((uintptr_t)m->fast.root_end, (capacity - kept) * WORD_BYTES);
}

static void visit_locals(struct finder *finder, struct mutator *m)
{
    size_t count = root_count(m);
    size_t precise_count = precise_root_count(m);
    settler_begin(&finder->settler, &m->last_roots);
    settler_visit_each(&finder->settler, m->fast.root_base, precise_count);
    settler_end(&finder->settler);
    for (size_t i = precise_count; i < count; i++)
        visit_conservatively(finder, m->fast.root_base[i]);
}

/* The main thread may have been anywhere at the fork, so its latest pushes may be half done. */
static void visit_stacks(struct finder *finder)
{
    struct roots *roots = finder->roots;
    for (size_t i = 0; i < roots->inherited.count; i++)
        visit_conservatively(finder, roots->inherited.slots[i]);
    if (roots->conservative && roots->mature)
        conservative_scan_stacks(roots, finder->worker);
}

static void visit_source(struct finder *finder, struct root_source *source)
{
    finder->source = source;
    sources_set_resting(finder->roots, source, false);
    settler_begin(&finder->settler, &source->last);
    if (source->callback)
        source->callback(&finder->visitor, source->data);
    else if (source->is_plain)
        lxr_visit_plain(&finder->visitor, source->data, source->count);
    else
        settler_visit(&finder->settler, source->data, source->count);
    settler_end(&finder->settler);
}

/* A frozen source settles however few the roots are, and then rests. */
static void visit_frozen(struct finder *finder, struct root_source *source)
{
    struct settler usual = finder->settler;
    bool was_resting = source->is_resting;
    finder->settler.is_on = finder->roots->mature != NULL;
    finder->settler.checks_moves &= !was_resting;
    visit_source(finder, source);
    if (was_resting && finder->settler.followed_count)
        fatal("verify: the frozen roots at %p were changed; call lxr_roots_thaw first",
              source->data);
    sources_set_resting(finder->roots, source,
                        finder->settler.is_on && !finder->settler.followed_count);
    finder->settler = usual;
}

/* Returns how many words list what the sources held, but for those that rest. */
static size_t visit_sources(struct finder *finder)
{
    const struct sources *sources = &finder->roots->sources;
    bool skips = !finder->roots->heap->checks;
    size_t words = 0;
    for (size_t i = 0;
         (i = skips ? bits_find(sources->resting, i, sources->count, false) : i) < sources->count;
         i++) {
        struct root_source *source = &sources->all[i];
        (source->is_frozen ? visit_frozen : visit_source)(finder, source);
        words += source->is_resting ? 0 : source->last.capacity;
    }
    return words;
}

static struct finder finder_new(struct roots *roots, struct worker *worker)
{
    return (struct finder){
        .visitor = {&roots->heap->codec, pin_for_callback, .words = visit_for_callback},
        .settler = settler_new(roots, worker),
        .roots = roots,
        .worker = worker};
}

void roots_find(struct roots *roots, struct worker *worker)
{
    struct finder finder = finder_new(roots, worker);
    size_t words = roots->set.finalizers.capacity;
    stacks_put_to_rest(roots, worker);
    FOR_EACH_MUTATOR (m, roots->world) {
        visit_locals(&finder, m);
        trim_root_stack(m);
        words += root_count(m) + m->last_roots.capacity;
    }
    words += visit_sources(&finder);
    words += roots->resting_words;
    visit_stacks(&finder);
    pins_publish(roots, worker);
    budget_set_list_bytes(
        roots->heap, roots->sources.capacity * (sizeof *roots->sources.all + sizeof(size_t)) +
                         roots->pins.capacity * sizeof *roots->pins.entries + words * WORD_BYTES);
    worker->items += roots->precise_count;
    conservative_finish(roots, worker);
    roots->set.scanned_words = worker->items;
    roots->set.queued_bytes =
        LOAD(&roots->set.slots->packet_count) * PACKET_BYTES * QUEUES_PER_ROOT;
}

struct listing {
    root_visitor *each;
    void *context;
};

/* Takes what one origin has put on the channels of the root set. */
static void hand_over(struct finder *finder, struct root_origin origin, struct listing listing)
{
    conservative_finish(finder->roots, finder->worker);
    struct lane *pinned = lane_of(finder->worker, finder->roots->set.pinned);
    struct lane *slots = finder->settler.slots;
    while (lane_has_more(pinned))
        listing.each(listing.context, origin, NULL, lane_pop(pinned));
    while (lane_has_more(slots)) {
        const slot_word *slot = (const slot_word *)lane_pop(slots);
        listing.each(listing.context, origin, slot, referent(finder->visitor.codec, *slot));
    }
}

static void list_pin(void *context, uintptr_t object)
{
    const struct listing *listing = context;
    listing->each(listing->context, (struct root_origin){ROOT_PINS, 0}, NULL, object);
}

/* With the settler off, every root is followed, and only the program's own pins are left. */
void roots_each(struct roots *roots, struct worker *worker, root_visitor *each, void *context)
{
    struct listing listing = {each, context};
    struct finder finder = finder_new(roots, worker);
    finder.settler.is_on = false;
    FOR_EACH_MUTATOR (m, roots->world) {
        visit_locals(&finder, m);
        hand_over(&finder, (struct root_origin){ROOT_LOCALS, (uintptr_t)m}, listing);
    }
    for (size_t i = 0; i < roots->sources.count; i++) {
        struct root_source *source = &roots->sources.all[i];
        visit_source(&finder, source);
        hand_over(&finder,
                  source->callback
                      ? (struct root_origin){ROOT_CALLBACK, (uintptr_t)source->callback}
                      : (struct root_origin){ROOT_RANGE, (uintptr_t)source->data},
                  listing);
    }
    visit_stacks(&finder);
    hand_over(&finder, (struct root_origin){ROOT_STACKS, 0}, listing);
    if (roots->set.held_count)
        each_set_in_heap(roots->heap, roots->pins.pinned, list_pin, &listing);
    for (size_t i = 0; i < roots->set.finalizers.queued_end; i++)
        each(context, (struct root_origin){ROOT_FINALIZERS, 0}, NULL,
             roots->set.finalizers.objects[i]);
    lane_close(lane_of(worker, roots->set.untagged));
    channel_clear(roots->set.untagged);
    worker->items = 0;
}

void each_object(const struct roots *roots, object_visitor *each, void *context)
{
    if (roots->mature)
        roots->mature->each(roots->mature->state, each, context);
    each_young(roots->heap->young_regions, each, context);
}

void roots_end_round(struct roots *roots)
{
    channel_clear(roots->set.slots);
    channel_clear(roots->set.pinned);
    channel_clear(roots->set.untagged);
    channel_clear(roots->set.newly_held);
    channel_clear(roots->set.released);
}

void roots_check(const struct roots *roots)
{
    const struct finalizers *all = &roots->set.finalizers;
    ASSERT(all->queued_end <= all->seen_end && all->seen_end <= all->count &&
               all->count <= all->capacity,
           "the parts of the finalizer list are in order");
    for (size_t i = 0; i < all->count; i++)
        ASSERT(!(header_bits(all->objects[i]) & HEADER_FORWARDED),
               "the finalizer list follows objects that move");
    pins_check(roots);
}

/* Takes over the array of the thread's pushed roots, as nothing may fail here. */
static void inherit(struct inherited *inherited, struct mutator *m)
{
    struct lxr_stack *stack = &inherited->stack;
    *inherited = (struct inherited){m->own_stack, m->fast.root_base, 0};
    stack->low = stack_extent(stack);
    stack->left = m->thread_stack->left;
    if (!stack->left.pointer && m->state != MUTATOR_RUNNING)
        stack->left = m->stack;
    for (void **pushed = m->fast.root_base; pushed < m->fast.root_top; pushed++)
        if (stack_holds(stack, (uintptr_t)*pushed))
            inherited->slots[inherited->count++] = *pushed;
    m->fast.root_base = NULL;
}

void roots_forget_threads(struct roots *roots)
{
    roots->lock = (struct lock){0};
    hooks_forget_threads(roots);
    FOR_EACH_MUTATOR (m, roots->world) {
        if (m->state == MUTATOR_LEFT || pthread_equal(m->thread, pthread_self()))
            continue;
        if (m->own_stack.is_initial)
            inherit(&roots->inherited, m);
        else
            sources_forget_stack(roots, m);
        last_roots_release(roots, &m->last_roots);
    }
    sources_drop_forgotten(roots);
}
