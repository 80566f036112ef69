/* Ingredients for placement, identity, tags, roots, callbacks, bulk stores and explicit calls. */
#include "allowances.h"

/* ---- Placement and identity. Word 1 of the blob holds what must not change. ---- */

static uint64_t *identity_of(ref blob)
{
    return (uint64_t *)at(blob) + 1;
}

static ref make_placed(struct use *use, lxr_type type, uint32_t stamp)
{
    ref blob = new_blob(use->thread, type, use->part->size, stamp);
    *identity_of(blob) = (uintptr_t)blob;
    return blob;
}

static ref make_fixed(struct use *use, uint32_t stamp)
{
    return make_placed(use, program.types.fixed, stamp);
}

static size_t release_fixed(struct use *use, ref blob)
{
    (void)use;
    INTACT(*identity_of(blob) == (uintptr_t)blob);
    return check_blob(blob);
}

static ref make_pinned(struct use *use, uint32_t stamp)
{
    ref blob = make_placed(use, program.types.blob, stamp);
    if (!lxr_pin(use->thread->m, at(blob)))
        die("progress/refused", "lxr_pin failed");
    add_work(use->thread, 2 * CALL_WORK);
    return blob;
}

static size_t release_pinned(struct use *use, ref blob)
{
    lxr_unpin(use->thread->m, at(blob));
    return release_fixed(use, blob);
}

static ref make_aligned(struct use *use, uint32_t stamp)
{
    return new_blob(use->thread, program.types.aligned, use->part->size, stamp);
}

static size_t release_aligned(struct use *use, ref blob)
{
    (void)use;
    INTACT((uintptr_t)at(blob) % 16 == 0);
    return check_blob(blob);
}

static ref make_hashed(struct use *use, uint32_t stamp)
{
    ref blob = make_blob(use, stamp);
    *identity_of(blob) = lxr_hash(use->thread->m, at(blob));
    add_work(use->thread, 2 * CALL_WORK);
    return blob;
}

static size_t release_hashed(struct use *use, ref blob)
{
    INTACT(*identity_of(blob) == lxr_hash(use->thread->m, at(blob)));
    return check_blob(blob);
}

static void configure_fixed_addresses(const struct part *part)
{
    (void)part;
    program.options.fixed_addresses = true;
}

static void configure_tags(const struct part *part)
{
    static const lxr_tag forms[] = {{7, 1, 0}, {7, 3, 8}};
    lxr_options *options = &program.options;
    options->address_mask = ~UINT64_C(7);
    if (part->variant % 3 == 0) {
        program.tag = options->tag_mask = options->tag_bits = 1;
    } else if (part->variant % 3 == 1) {
        program.tag = options->tag_mask = options->tag_bits = UINT64_C(0xFFFC) << 48;
        options->address_mask = (UINT64_C(1) << 48) - 1;
    } else {
        program.tag = forms[1].offset + forms[1].bits;
        options->tags = forms;
        options->tag_count = 2;
    }
}

/* ---- Slots that are roots ---- */

static void push_roots(struct use *use)
{
    for (size_t i = 0; i < use->slots; i++)
        lxr_root_push(use->thread->m, &use->roots[i]);
    use->thread->pushed_roots += use->slots;
}

static void pop_roots(struct use *use)
{
    lxr_root_pop(use->thread->m, use->slots);
    use->thread->pushed_roots -= use->slots;
}

static void add_range(struct use *use)
{
    REQUIRE(lxr_roots_add(program.heap, use->roots, use->slots));
}

static void remove_range(struct use *use)
{
    REQUIRE(lxr_roots_remove(program.heap, use->roots));
}

/* Each slot is a range of its own, like a handle, and is registered anew for each unit. */
static void add_handles(struct use *use)
{
    gauge_add(&ledger.ranges, use->slots * ROOT_RANGE_BYTES);
    for (size_t i = 0; i < use->slots; i++) {
        REQUIRE(lxr_roots_add(program.heap, &use->roots[i], 1));
        add_work(use->thread, 2 * CALL_WORK);
        lxr_safepoint(use->thread->m);
    }
}

static ref make_handle(struct use *use, uint32_t stamp)
{
    REQUIRE(lxr_roots_remove(program.heap, &use->roots[use->slot]));
    REQUIRE(lxr_roots_add(program.heap, &use->roots[use->slot], 1));
    add_work(use->thread, 4 * CALL_WORK);
    return make_blob(use, stamp);
}

static void remove_handles(struct use *use)
{
    for (size_t i = 0; i < use->slots; i++) {
        REQUIRE(lxr_roots_remove(program.heap, &use->roots[i]));
        add_work(use->thread, 2 * CALL_WORK);
        lxr_safepoint(use->thread->m);
    }
    gauge_subtract(&ledger.ranges, use->slots * ROOT_RANGE_BYTES);
}

static void visit_roots(lxr_visitor *visitor, void *data)
{
    struct use *use = data;
    lxr_visit(visitor, use->roots, use->slots);
}

static void add_callback(struct use *use)
{
    REQUIRE(lxr_root_callback_add(program.heap, visit_roots, use));
}

static void remove_callback(struct use *use)
{
    REQUIRE(lxr_root_callback_remove(program.heap, visit_roots, use));
}

/* ---- Arrays whose slots all name the array itself, or one small child, or nothing ---- */

#define CHILD_BYTES 16

static size_t length_of(const void *array)
{
    return lxr_object_bytes(array) / sizeof(ref) - 1;
}

static void trace_array(void *array, lxr_visitor *visitor)
{
    lxr_visit(visitor, ((struct node *)array)->slots, length_of(array));
}

/* Slot 0 keeps the child. */
static ref make_parent(struct use *use, lxr_type type, uint32_t stamp)
{
    ref child = new_blob(use->thread, program.types.blob, CHILD_BYTES, stamp);
    lxr_root_push(use->thread->m, &child);
    ref array = new_object(use->thread, type, use->part->size, stamp);
    lxr_root_pop(use->thread->m, 1);
    at(array)->slots[0] = child;
    return array;
}

static size_t release_parent(struct use *use, ref array)
{
    ref *slots = at(array)->slots;
    for (size_t i = length_of(at(array)) - 1; i > 0; i /= 2)
        INTACT(!slots[i] || slots[i] == slots[0] || slots[i] == array);
    INTACT(at(slots[0])->header.user == at(array)->header.user);
    return use->part->size + check_blob(slots[0]);
}

static ref make_traced(struct use *use, uint32_t stamp)
{
    return make_parent(use, program.types.traced, stamp);
}

static void write_traced(struct use *use)
{
    struct thread *thread = use->thread;
    for (unsigned i = 1U << use->part->variant % 6; i > 0; i--) {
        ref array = unit_in(use, random_below(&thread->random, use->slots));
        if (!array)
            continue;
        size_t index = 1 + random_below(&thread->random, length_of(at(array)) - 1);
        ref value = i % 2 ? at(array)->slots[0] : array;
        bool names_change = use->part->variant / 6 % 2;
        if (names_change)
            lxr_will_replace(thread->m, at(array), (void *)at(array)->slots[index], (void *)value);
        else
            lxr_will_write(thread->m, at(array));
        at(array)->slots[index] = value;
        /* The manual says that lxr_will_write costs in proportion to the object. */
        add_work(thread, CALL_WORK + (names_change ? 0 : use->part->size));
    }
}

static ref make_array(struct use *use, uint32_t stamp)
{
    return make_parent(use, program.types.node, stamp);
}

static void write_in_bulk(struct use *use)
{
    struct thread *thread = use->thread;
    for (unsigned i = 1U << use->part->variant % 6; i > 0; i--) {
        ref array = unit_in(use, random_below(&thread->random, use->slots));
        if (!array)
            continue;
        ref *slots = at(array)->slots;
        size_t count = 1 + random_below(&thread->random, length_of(at(array)) - 1);
        ref values[] = {slots[0], NULL, use->part->variant & 64 ? array : slots[0]};
        if (random_below(&thread->random, 2))
            lxr_copy(thread->m, at(array), slots + 1, slots, count);
        else
            lxr_fill(thread->m, at(array), slots + 1, values[i % 3], count);
        ref old = lxr_exchange(thread->m, at(array), &slots[count], NULL);
        ref expected = NULL;
        INTACT(lxr_compare_exchange(thread->m, at(array), &slots[count], &expected, old));
        add_work(thread, 3 * CALL_WORK + count * sizeof(ref));
        make_garbage(thread, use->part->gap_bytes + 16);
    }
}

/* ---- Calls, each after `size` bytes of garbage ---- */

static void step_collect(struct use *use)
{
    make_garbage(use->thread, use->part->size);
    ask_for_collection(use->thread);
    lxr_collect(use->thread->m);
}

static void step_request_trace(struct use *use)
{
    make_garbage(use->thread, use->part->size);
    ask_for_collection(use->thread);
    lxr_request_trace(use->thread->m);
}

static void step_idle(struct use *use)
{
    make_garbage(use->thread, use->part->size);
    ledger.asked_pauses++;
    uint64_t offered_ns = UINT64_C(20000) << use->part->variant % 8;
    add_work(use->thread, offered_ns / 4);
    lxr_idle(use->thread->m, now_ns() + offered_ns);
}

static void *allocate_in_callback(void *use)
{
    make_garbage(((struct use *)use)->thread, ((struct use *)use)->part->size);
    return NULL;
}

static void *call_back(void *use)
{
    return lxr_reenter(((struct use *)use)->thread->m, allocate_in_callback, use);
}

static void step_blocking(struct use *use)
{
    lxr_blocking(use->thread->m, call_back, use);
    add_work(use->thread, 4 * CALL_WORK);
}

static void step_reattach(struct use *use)
{
    make_garbage(use->thread, use->part->size);
    add_work(use->thread, 4 * SYSTEM_CALL_WORK);
    if (use->thread->pushed_roots) /* detaching would drop them */
        return;
    detach(use->thread);
    attach(use->thread);
}

void define_feature_types(void)
{
    lxr_layout fixed = {.name = "fixed", .fixed_address = true};
    lxr_layout aligned = {.name = "aligned", .alignment = 16};
    lxr_layout traced = {.name = "traced", .trace = trace_array};
    program.types.fixed = lxr_type_define(program.heap, &fixed);
    program.types.aligned = lxr_type_define(program.heap, &aligned);
    program.types.traced = lxr_type_define(program.heap, &traced);
}

#define ROOTS (IN_ROOTS | MAY_PAUSE_LONG)

/* Blobs with an identity stay within 4 KiB, so that word 1 is not one of their marks. */
const struct ingredient features[] = {
    {"pins", 8, IMMOVABLE, 24, 4 * KIB, .make = make_pinned, .release = release_pinned},
    {"fixed-type", 6, IMMOVABLE, 24, 4 * KIB, .make = make_fixed, .release = release_fixed},
    {"aligned", 5, 0, 16, 4 * KIB, .make = make_aligned, .release = release_aligned},
    {"hashes", 5, 0, 24, 4 * KIB, .make = make_hashed, .release = release_hashed},
    {"fixed-addresses", 12, .configure = configure_fixed_addresses},
    {"tags", 15, .configure = configure_tags},
    {"pushed-roots", 4, ROOTS, 16, 512, .start = push_roots, .make = make_blob, .stop = pop_roots},
    {"root-range", 4, ROOTS, 16, 512, .start = add_range, .make = make_blob, .stop = remove_range},
    {"handles", 4, ROOTS, 16, 512, .extra_bytes = ROOT_RANGE_BYTES, .start = add_handles,
     .make = make_handle, .stop = remove_handles},
    {"root-callback", 4, ROOTS, 16, 512, .start = add_callback, .make = make_blob,
     .stop = remove_callback},
    {"trace-callbacks", 6, MANY_OBJECTS | MAY_PAUSE_LONG, 24, 4 * MIB, .extra_bytes = CHILD_BYTES,
     .make = make_traced, .release = release_parent, .step = write_traced},
    {"bulk-stores", 7, MANY_OBJECTS, 4 * KIB, 64 * MIB, .extra_bytes = CHILD_BYTES,
     .make = make_array, .release = release_parent, .step = write_in_bulk},
    {"collect", 5, MAY_PAUSE_LONG, KIB, 64 * MIB, .step = step_collect},
    {"request-trace", 5, 0, KIB, 64 * MIB, .step = step_request_trace},
    {"idle-calls", 5, 0, KIB, 4 * MIB, .step = step_idle},
    {"blocking", 5, 0, 16, MIB, .step = step_blocking},
    {"reattach", 5, 0, 16, MIB, .step = step_reattach},
    {0},
};
