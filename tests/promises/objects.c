/* Allocates objects, enters them in the ledger, and checks that they are intact. */
#include "promises.h"

void define_types(void)
{
    lxr_layout node = {.name = "node", .refs_from = offsetof(struct node, slots)};
    lxr_layout blob = {.name = "blob"};
    program.types.node = lxr_type_define(program.heap, &node);
    program.types.blob = lxr_type_define(program.heap, &blob);
    define_feature_types();
    define_weak_types();
    define_owner_types();
}

void attach(struct thread *thread)
{
    gauge_add(&ledger.attached, 1);
    thread->m = lxr_attach(program.heap);
    if (!thread->m)
        die("progress/refused", "lxr_attach failed");
}

void detach(struct thread *thread)
{
    lxr_detach(thread->m);
    gauge_subtract(&ledger.attached, 1);
}

/* The heap's cap is chosen so that all the program's data fits well. The one excuse for a refusal
 * is therefore a finalizer queue that fills the heap. Returns if a new try is in order. */
void recover_from_refusal(struct thread *thread, size_t bytes, uint64_t finalized_before)
{
    run_finalizers(thread);
    if (ledger.finalized == finalized_before)
        die("progress/refused", "%zu bytes were refused with %.1f MiB live; the cap is %.1f MiB",
            bytes, in_mib((size_t)ledger.live.now), in_mib(program.cap_bytes));
}

static lxr_header *allocate(struct thread *thread, lxr_type type, size_t bytes)
{
    for (;;) {
        uint64_t finalized = ledger.finalized;
        lxr_header *object = lxr_alloc(thread->m, type, bytes);
        if (object)
            return object;
        recover_from_refusal(thread, bytes, finalized);
    }
}

/* Whoever drops the object subtracts `bytes`, a multiple of 8, from the live bytes. */
ref new_object(struct thread *thread, lxr_type type, size_t bytes, uint32_t stamp)
{
    gauge_add(&ledger.live, bytes);
    add_work(thread, bytes + CALL_WORK);
    lxr_header *object = allocate(thread, type, bytes);
    object->user = stamp;
    return ref_to(object);
}

/* A blob has no references. Its last word and one in every 4 KiB before that follow from the stamp,
 * so all of a blob is resident. */
#define MARK_STRIDE (4 * KIB / sizeof(uint64_t))

ref new_blob(struct thread *thread, lxr_type type, size_t bytes, uint32_t stamp)
{
    ref blob = new_object(thread, type, bytes, stamp);
    uint64_t *words = (uint64_t *)at(blob);
    for (ptrdiff_t i = (ptrdiff_t)(bytes / 8) - 1; i > 0; i -= (ptrdiff_t)MARK_STRIDE) {
        INTACT(words[i] == 0);
        words[i] = ~(uint64_t)stamp;
    }
    return blob;
}

/* Returns the blob's bytes. */
size_t check_blob(ref blob)
{
    const uint64_t *words = (const uint64_t *)at(blob);
    size_t bytes = lxr_object_bytes(words);
    for (ptrdiff_t i = (ptrdiff_t)(bytes / 8) - 1; i > 0; i -= (ptrdiff_t)MARK_STRIDE)
        INTACT(words[i] == ~(uint64_t)at(blob)->header.user);
    return bytes;
}

ref make_blob(struct use *use, uint32_t stamp)
{
    return new_blob(use->thread, program.types.blob, use->part->size, stamp);
}

void set_slot(struct thread *thread, ref node, size_t index, ref value)
{
    lxr_store(thread->m, at(node), &at(node)->slots[index], value);
    add_work(thread, sizeof(ref));
}

/* Allocates about `bytes` in small objects that are dead at once. */
void make_garbage(struct thread *thread, size_t bytes)
{
    if (bytes == 0)
        return;
    size_t size = 16 + 8 * random_below(&thread->random, bytes < 256 ? 4 : 24);
    for (size_t made = 0; made < bytes; made += size) {
        allocate(thread, program.types.node, size);
        add_work(thread, size);
    }
}
