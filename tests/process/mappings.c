/* What a heap maps writable follows its use: core dumps, mlockall and strict overcommit go by it.
 */
#include "process/usage.h"
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

#include <sys/mman.h>
#include <sys/resource.h>

#define UNTRACED "collector.tracepoints=no"

static size_t writable_bytes(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    REQUIRE(status);
    size_t bytes = 0;
    for (char line[256]; fgets(line, sizeof line, status);)
        if (strncmp(line, "VmData:", 7) == 0)
            bytes = strtoull(line + 7, NULL, 10) * KIB;
    fclose(status);
    REQUIRE(bytes);
    return bytes;
}

/* Keeps about `bytes` alive, half in small objects and half in large ones, amid garbage. */
static void keep_alive(struct rig *r, size_t bytes)
{
    size_t count = bytes / (256 * KIB);
    size_t length = 128 * KIB / sizeof(struct node);
    struct array *kept = array_new(r, 2 * count);
    lxr_root_push(r->m, &kept);
    for (size_t i = 0; i < count; i++) {
        LXR_STORE(r->m, kept, items[2 * i], list_new(r, length));
        LXR_STORE(r->m, kept, items[2 * i + 1], array_new(r, 128 * KIB / sizeof(void *)));
        rig_churn(r, 256 * KIB);
    }
    lxr_collect(r->m);
    for (size_t i = 0; i < count; i++)
        REQUIRE(list_is(kept->items[2 * i], length));
    lxr_root_pop(r->m, 1);
}

START_TEST(writable_memory_follows_use_in_few_mappings)
{
    size_t bytes = writable_bytes();
    size_t mappings = mapping_count("");
    struct rig *r = rig_open_unconfigured(_i ? UNTRACED ";heap.max=256G" : UNTRACED);
    REQUIRE_THAT(writable_bytes() - bytes, <, 16 * MIB);
    keep_alive(r, 64 * MIB);
    REQUIRE_THAT(writable_bytes() - bytes, <, 2 * rig_stats(r).peak_committed_bytes + 64 * MIB);
    REQUIRE_THAT(mapping_count("") - mappings, <, 200 + 4 * rig_stats(r).workers);
    rig_close(r);
}
END_TEST

START_TEST(under_a_data_limit_a_heap_works_and_then_refuses)
{
    const struct rlimit limit = {192 * MIB, 192 * MIB};
    REQUIRE(setrlimit(RLIMIT_DATA, &limit) == 0);
    struct rig *r = rig_open_unconfigured(_i ? UNTRACED ";heap.max=4G" : UNTRACED);
    keep_alive(r, 16 * MIB);
    struct array *kept = array_new(r, 192);
    lxr_root_push(r->m, &kept);
    size_t count = 0;
    for (void *buffer; (buffer = lxr_alloc(r->m, r->data_type, MIB)); count++) {
        REQUIRE(count < 192);
        LXR_STORE(r->m, kept, items[count], buffer);
    }
    REQUIRE_THAT(count, >=, 64);
    lxr_root_pop(r->m, 1);
    keep_alive(r, 8 * MIB);
    rig_close(r);
}
END_TEST

/* Without the privilege, the limit on locked memory is usually too low for any program. */
static bool lock_all_memory(void)
{
    void *trial =
        mmap(NULL, 1024 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
    if (trial == MAP_FAILED)
        return false;
    munmap(trial, 1024 * MIB);
    return mlockall(MCL_CURRENT | MCL_FUTURE) == 0;
}

START_TEST(locked_memory_follows_use)
{
    /* Locking a large writable mapping would take all of the machine's memory. */
    struct rig *r = rig_open_unconfigured(UNTRACED);
    REQUIRE_THAT(writable_bytes(), <, 64 * MIB);
    rig_close(r);

    REQUIRE(lock_all_memory());
    uint64_t bytes = resident_bytes();
    r = rig_open_unconfigured(UNTRACED);
    keep_alive(r, 8 * MIB);
    keep_alive(r, 8 * MIB);
    REQUIRE_THAT(resident_bytes() - bytes, <, 128 * MIB);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("mappings");
    TCase *cases = tcase_create("mappings");
    tcase_add_loop_test(cases, writable_memory_follows_use_in_few_mappings, 0, 2);
    tcase_add_loop_test(cases, under_a_data_limit_a_heap_works_and_then_refuses, 0, 2);
    if (lock_all_memory() && munlockall() == 0)
        tcase_add_test(cases, locked_memory_follows_use);
    else
        puts("mlockall is not tested: it needs CAP_IPC_LOCK, or ulimit -l unlimited");
    suite_add_tcase(suite, cases);
    return suite;
}
