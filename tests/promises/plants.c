/* Planted faults, which show that the checks can fail. No seed draws them; --only names them. */
#include "allowances.h"

#include <pthread.h>
#include <signal.h>
#include <string.h>

static void plant_waste(struct use *use)
{
    (void)use;
    memset(map_memory(128 * MIB), 1, 128 * MIB);
}

static ref make_damaged(struct use *use, uint32_t stamp)
{
    ref blob = make_blob(use, stamp);
    at(blob)->slots[0] = NULL;
    return blob;
}

static void plant_crash(struct use *use)
{
    (void)use;
    raise(SIGTERM); /* leaves no core file */
}

static void plant_slow_refusal(struct use *use)
{
    uint64_t before = full_pauses();
    for (unsigned i = 0; i <= FULL_PAUSES_PER_REFUSAL; i++)
        lxr_collect(use->thread->m);
    check_refusal(LXR_MIN_OBJECT_BYTES, before);
}

static void plant_hang(struct use *use)
{
    block_ns(use->thread, 2 * WATCHDOG_NS);
}

static void *tick(void *unused)
{
    for (;;)
        sleep_ns(SECOND_NS);
    return unused;
}

static void plant_waking(struct use *use)
{
    (void)use;
    pthread_t id;
    REQUIRE(pthread_create(&id, NULL, tick, NULL) == 0);
}

static void plant_spinning(struct use *use)
{
    for (uint64_t end_ns = 0; end_ns < 3 * FREE_PROCESSOR_NS / 2; end_ns += 100 * MS_NS) {
        while (processor_ns() < end_ns)
            lxr_safepoint(use->thread->m);
        make_garbage(use->thread, 32 * KIB); /* or the watchdog could take it for a hang */
    }
}

/* Collections that the ledger does not know of, each of which counts and copies or traces much. */
static void plant_collections(struct use *use)
{
    struct thread *thread = use->thread;
    size_t slots = 64 * KIB;
    use->extra = new_object(thread, program.types.node, 8 + slots * sizeof(ref), 0);
    for (unsigned i = 0; i < 2 * FREE_PAUSES; i++) {
        for (size_t slot = 0; slot < slots / 4; slot++) {
            ref unseen = ref_to(lxr_alloc(thread->m, program.types.blob, 16));
            lxr_store(thread->m, at(use->extra), &at(use->extra)->slots[slot], unseen);
        }
        lxr_collect(thread->m);
    }
}

static void dawdle(lxr_visitor *visitor, void *unused)
{
    (void)visitor;
    (void)unused;
    for (uint64_t end = processor_ns() + 2 * LONGEST_PAUSE_NS; processor_ns() < end;)
        continue;
}

/* Makes every pause of this heap long, for good. */
static void plant_slow_pauses(struct use *use)
{
    REQUIRE(lxr_root_callback_add(program.heap, dawdle, NULL));
    add_work(use->thread, 512 * MIB);
    make_garbage(use->thread, 16 * MIB);
}

const struct ingredient plants[] = {
    {"plant-waste", .event = plant_waste},
    {"plant-damage", .least = 16, .most = 16, .make = make_damaged},
    {"plant-crash", .event = plant_crash},
    {"plant-slow-refusal", .event = plant_slow_refusal},
    {"plant-hang", .event = plant_hang},
    {"plant-waking", .event = plant_waking},
    {"plant-spinning", .event = plant_spinning},
    {"plant-collections", .event = plant_collections},
    {"plant-slow-pauses", .event = plant_slow_pauses},
    {0},
};
