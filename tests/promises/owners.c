/* Ingredients for objects that own something, which a destroy hook or a finalizer releases: nothing
 * but a count, memory outside the heap, or one of a few descriptors. */
#include "allowances.h"

#include <sys/mman.h>
#include <unistd.h>

#define RELEASED UINT32_MAX

struct owner {
    lxr_header header;
    ref self;      /* in some parts, so that only a trace finds the owner dead */
    uint32_t seal; /* follows from the stamp, until it is RELEASED */
    uint32_t has_descriptor;
    char *memory;
    size_t memory_bytes;
};

enum resource { NOTHING, MEMORY, DESCRIPTOR };

static _Atomic int open_descriptors;

static uint32_t seal_of(const struct owner *owner)
{
    return owner->header.user / 2 + 1;
}

static size_t bytes_of(const struct owner *owner)
{
    return lxr_object_bytes(owner) + owner->memory_bytes;
}

static void free_resource(lxr_mutator *m, struct owner *owner)
{
    INTACT(owner->seal == seal_of(owner));
    owner->seal = RELEASED;
    open_descriptors -= (int)owner->has_descriptor;
    if (!owner->memory)
        return;
    munmap(owner->memory, owner->memory_bytes);
    gauge_subtract(&ledger.external, owner->memory_bytes);
    lxr_external_bytes(m, -(int64_t)owner->memory_bytes);
}

static void destroy_owner(void *owner)
{
    free_resource(NULL, owner);
    ledger.pending_hooks--;
}

/* What was in the queue counts as live until the queue is empty. */
void run_finalizers(struct thread *thread)
{
    size_t queued_bytes = 0;
    for (struct owner *owner;
         ledger.pending_finalizers > 0 && (owner = lxr_finalizer_take(thread->m));) {
        ledger.finalized++;
        queued_bytes += bytes_of(owner);
        gauge_add(&ledger.live, bytes_of(owner));
        free_resource(thread->m, owner);
        ledger.pending_finalizers--;
    }
    if (queued_bytes)
        gauge_subtract(&ledger.live, queued_bytes);
}

static void give_memory(struct thread *thread, struct owner *owner, size_t bytes)
{
    gauge_add(&ledger.live, bytes);
    gauge_add(&ledger.external, bytes);
    owner->memory = map_memory(bytes);
    owner->memory_bytes = bytes;
    for (size_t i = 0; i < bytes; i += 4 * KIB)
        owner->memory[i] = 1;
    lxr_external_bytes(thread->m, (int64_t)bytes);
    add_work(thread, bytes + 3 * SYSTEM_CALL_WORK);
}

/* A program that has run out waits, and goes on with a trickle of other work. The child of a fork
 * skips some hooks, and so loses their descriptors. */
static void await_descriptor(struct thread *thread)
{
    for (int turns = 0; open_descriptors >= DESCRIPTORS && !program.is_child && !has_failed;
         turns++) {
        if (turns == DESCRIPTOR_TURNS)
            fail("progress/descriptors", "all %d stay open, and at most a quarter are in use",
                 DESCRIPTORS);
        block_ns(thread, MS_NS);
        make_garbage(thread, DESCRIPTOR_TURN_BYTES);
        run_finalizers(thread);
    }
}

static void give_descriptor(struct thread *thread, struct owner *owner)
{
    owner->has_descriptor = true;
    open_descriptors++;
    usleep(DESCRIPTOR_USE_US);
    add_work(thread, DESCRIPTOR_USE_WORK);
}

/* The table has a row with a hook and then one with a finalizer, for each resource. */
static bool has_finalizer(const struct use *use)
{
    return (use->part->ingredient - owners) % 2;
}

static ref make_owner(struct use *use, uint32_t stamp)
{
    struct thread *thread = use->thread;
    enum resource resource = (enum resource)((use->part->ingredient - owners) / 2);
    lxr_type type = has_finalizer(use) ? program.types.finalized : program.types.hooked;
    size_t bytes = resource == MEMORY ? sizeof(struct owner) : use->part->size;
    if (resource == DESCRIPTOR)
        await_descriptor(thread);
    ref unit = new_object(thread, type, bytes, stamp);
    struct owner *owner = (struct owner *)at(unit);
    owner->seal = seal_of(owner);
    owner->self = use->part->variant % 3 == 0 ? unit : NULL;
    if (resource == MEMORY)
        give_memory(thread, owner, use->part->size / (4 * KIB) * (4 * KIB));
    if (resource == DESCRIPTOR)
        give_descriptor(thread, owner);
    if (has_finalizer(use) && !lxr_finalizer_add(thread->m, owner))
        die("progress/refused", "lxr_finalizer_add failed");
    add_work(thread, 2 * CALL_WORK);
    return unit;
}

static size_t release_owner(struct use *use, ref unit)
{
    const struct owner *owner = (const struct owner *)at(unit);
    INTACT(owner->seal == seal_of(owner));
    if (has_finalizer(use))
        ledger.pending_finalizers++;
    else
        ledger.pending_hooks++;
    return bytes_of(owner);
}

static void configure_destroy_on_mutators(const struct part *part)
{
    (void)part;
    program.options.destroy_on_mutators = true;
}

void define_owner_types(void)
{
    static const size_t self = offsetof(struct owner, self);
    lxr_layout layout = {.name = "finalized", .refs = &self, .ref_count = 1};
    program.types.finalized = lxr_type_define(program.heap, &layout);
    layout.name = "hooked";
    layout.destroy = destroy_owner;
    program.types.hooked = lxr_type_define(program.heap, &layout);
}

#define OWNER .extra_bytes = sizeof(struct owner), .make = make_owner, .release = release_owner

/* Two parts, each with a unit and its replacement in every slot, use a quarter of the
 * descriptors. */
#define FEW .max_slots = (DESCRIPTORS / 16)

const struct ingredient owners[] = {
    {"hooks", 7, 0, sizeof(struct owner), 16 * KIB, OWNER},
    {"finalizers", 7, 0, sizeof(struct owner), 16 * KIB, OWNER},
    {"hooked-memory", 5, 0, 32 * KIB, 16 * MIB, OWNER},
    {"finalized-memory", 4, 0, 32 * KIB, 16 * MIB, OWNER},
    {"hooked-descriptors", 3, 0, sizeof(struct owner), 256, FEW, OWNER},
    {"finalized-descriptors", 3, 0, sizeof(struct owner), 256, FEW, OWNER},
    {"destroy-on-mutators", 20, .configure = configure_destroy_on_mutators},
    {0},
};
