/* Ingredients that need only allocation and the barrier: sizes, chains, cycles, trees, phases. */
#include "promises.h"

static ref make_mixed(struct use *use, uint32_t stamp)
{
    size_t words = 2 + random_below(&use->thread->random, use->part->size / 8 - 1);
    return new_blob(use->thread, program.types.blob, 8 * words, stamp);
}

/* Objects grow as the program goes on, so that none fits the hole that an older one leaves. */
static ref make_growing(struct use *use, uint32_t stamp)
{
    size_t words = 2 + (use->part->size / 8 - 2) * use->round / ROUNDS;
    return new_blob(use->thread, program.types.blob, 8 * words, stamp);
}

/* ---- Lists: slot 0 of a node is the next one ---- */

static size_t link_bytes(const struct use *use)
{
    return 24 + 8 * (use->part->variant % 4);
}

static ref make_list(struct use *use, uint32_t stamp, bool has_back_links)
{
    struct thread *thread = use->thread;
    ref head = NULL;
    lxr_root_push(thread->m, &head);
    for (size_t i = use->part->size / link_bytes(use); i > 0; i--) {
        ref node = new_object(thread, program.types.node, link_bytes(use), stamp);
        at(node)->slots[0] = head;
        if (head && has_back_links)
            set_slot(thread, head, 1, node);
        head = node;
    }
    lxr_root_pop(thread->m, 1);
    return head;
}

static ref make_chain(struct use *use, uint32_t stamp)
{
    return make_list(use, stamp, false);
}

static ref make_cycle(struct use *use, uint32_t stamp)
{
    return make_list(use, stamp, true);
}

static size_t release_list(struct use *use, ref node)
{
    uint32_t stamp = at(node)->header.user;
    size_t length = 0;
    lxr_root_push(use->thread->m, &node);
    for (; node; node = at(node)->slots[0], length++) {
        INTACT(at(node)->header.user == stamp);
        lxr_safepoint(use->thread->m);
    }
    lxr_root_pop(use->thread->m, 1);
    INTACT(length == use->part->size / link_bytes(use));
    return length * link_bytes(use);
}

/* ---- Binary trees ---- */

#define BRANCH_BYTES 24

static ref grow(struct thread *thread, size_t count, uint32_t stamp)
{
    if (count == 0)
        return NULL;
    ref tree = new_object(thread, program.types.node, BRANCH_BYTES, stamp);
    lxr_root_push(thread->m, &tree);
    for (size_t side = 0; side < 2; side++) {
        ref child = grow(thread, (count - side) / 2, stamp);
        set_slot(thread, tree, side, child);
    }
    lxr_root_pop(thread->m, 1);
    return tree;
}

static ref make_tree(struct use *use, uint32_t stamp)
{
    return grow(use->thread, use->part->size / BRANCH_BYTES, stamp);
}

static size_t count_branches(ref tree, uint32_t stamp)
{
    if (!tree)
        return 0;
    INTACT(at(tree)->header.user == stamp);
    return 1 + count_branches(at(tree)->slots[0], stamp) +
           count_branches(at(tree)->slots[1], stamp);
}

static size_t release_tree(struct use *use, ref tree)
{
    size_t count = count_branches(tree, at(tree)->header.user);
    INTACT(count == use->part->size / BRANCH_BYTES);
    return count * BRANCH_BYTES;
}

/* ---- A linked queue of `size` nodes, in which each dead node still names the next ---- */

#define QUEUE_NODE_BYTES 32
enum { HEAD, TAIL };

static void plan_queue(const struct part *part)
{
    program.planned_bytes += part->size * QUEUE_NODE_BYTES;
}

static void start_queue(struct use *use)
{
    use->extra = new_object(use->thread, program.types.node, 24, 0);
}

static void dequeue(struct use *use)
{
    ref head = at(use->extra)->slots[HEAD];
    ref next = at(head)->slots[0];
    INTACT(!next || at(next)->header.user == at(head)->header.user + 1);
    set_slot(use->thread, use->extra, HEAD, next);
    if (program.options.conservative_stacks) /* or one stale word would keep every later node */
        set_slot(use->thread, head, 0, NULL);
    gauge_subtract(&ledger.live, QUEUE_NODE_BYTES);
}

static void step_queue(struct use *use)
{
    ref node = new_object(use->thread, program.types.node, QUEUE_NODE_BYTES, (uint32_t)use->steps);
    ref tail = at(use->extra)->slots[TAIL];
    set_slot(use->thread, tail ? tail : use->extra, tail ? 0 : HEAD, node);
    set_slot(use->thread, use->extra, TAIL, node);
    if (use->steps > use->part->size / (program.busy_threads + 1))
        dequeue(use);
}

static void stop_queue(struct use *use)
{
    for (; at(use->extra)->slots[HEAD]; lxr_safepoint(use->thread->m))
        dequeue(use);
}

/* ---- Old objects whose fields are rewritten. The count of `extra`, a common target, sticks. ----
 */

static void start_rewrites(struct use *use)
{
    use->extra = new_object(use->thread, program.types.node, 16, 0);
}

static ref make_node(struct use *use, uint32_t stamp)
{
    return new_object(use->thread, program.types.node, use->part->size, stamp);
}

static size_t release_node(struct use *use, ref node)
{
    for (size_t i = 0; i < use->part->size / 8 - 1; i++)
        INTACT(!at(node)->slots[i] || at(node)->slots[i] == node ||
               at(node)->slots[i] == use->extra);
    return use->part->size;
}

static void step_rewrites(struct use *use)
{
    struct thread *thread = use->thread;
    for (size_t i = (size_t)4 << use->part->variant % 10; i > 0; i--) {
        ref node = unit_in(use, random_below(&thread->random, use->slots));
        ref values[] = {NULL, node, use->extra};
        if (node)
            set_slot(thread, node, random_below(&thread->random, use->part->size / 8 - 1),
                     values[i % 3]);
        add_work(thread, CALL_WORK);
    }
}

/* Having a `stop` keeps the nodes out of the remnant, where they would outlive `extra`. */
static void stop_rewrites(struct use *use)
{
    INTACT(at(use->extra)->slots[0] == NULL);
}

static void step_garbage(struct use *use)
{
    make_garbage(use->thread, 16 * KIB);
}

static void configure_phases(const struct part *part)
{
    program.phases = (unsigned)part->size;
}

static void configure_remnant(const struct part *part)
{
    program.remnant = part->size;
}

const struct ingredient shapes[] = {
    {"garbage", 25, .step = step_garbage},
    {"small", 20, .least = 16, .most = 128, .make = make_blob},
    {"medium", 10, .least = 128, .most = 16 * KIB, .make = make_blob},
    {"large", 10, .least = 16 * KIB, .most = 4 * MIB, .make = make_blob},
    {"huge", 4, .least = 4 * MIB, .most = 320 * MIB, .make = make_blob},
    {"mixed-sizes", 10, .least = 64, .most = MIB, .make = make_mixed},
    {"growing-sizes", 8, .least = 128, .most = MIB, .make = make_growing},
    {"chains", 10, MANY_OBJECTS, .least = 96, .most = 48 * MIB, .make = make_chain,
     .release = release_list},
    {"cycles", 15, MANY_OBJECTS, .least = 96, .most = 24 * MIB, .make = make_cycle,
     .release = release_list},
    {"trees", 8, MANY_OBJECTS, .least = 96, .most = 8 * MIB, .make = make_tree,
     .release = release_tree},
    {"queue", 6, .least = 16, .most = MIB, .configure = plan_queue, .start = start_queue,
     .step = step_queue, .stop = stop_queue},
    {"rewrites", 8, .least = 24, .most = 64 * KIB, .start = start_rewrites, .make = make_node,
     .release = release_node, .step = step_rewrites, .stop = stop_rewrites},
    {"phases", 15, .least = 2, .most = 16, .configure = configure_phases},
    {"remnant", 15, .least = 4, .most = 1024, .configure = configure_remnant},
    {0},
};
