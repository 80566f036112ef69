/* A heap without a size or a number of workers keeps to its cgroup. The kernel's files are mocked.
 */
#include "support/rig.h"
#include "support/suite.h"

#include <dlfcn.h>
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define ROOT "/sys/fs/cgroup"
#define PROCESSORS 12
#define UNLIMITED 0

static const struct machine {
    size_t memory_limit;
    uint64_t workers;
    const char *membership;
    const char *files[4][2];
} machines[] = {
    /* Version 2: no limits; in a container; by memory.high; above the process. */
    {UNLIMITED,
     PROCESSORS,
     "0::/job\n",
     {{ROOT "/job/memory.max", "max\n"}, {ROOT "/job/cpu.max", "max 100000\n"}}},
    {200 * MIB,
     3,
     "0::/\n",
     {{ROOT "/memory.max", "209715200\n"}, {ROOT "/cpu.max", "250000 100000\n"}}},
    {100 * MIB,
     1,
     "0::/job\n",
     {{ROOT "/job/memory.max", "209715200\n"},
      {ROOT "/job/memory.high", "104857600\n"},
      {ROOT "/job/cpu.max", "1000 100000\n"}}},
    {100 * MIB,
     2,
     "0::/a slice/job:1\n",
     {{ROOT "/a slice/job:1/memory.max", "209715200\n"},
      {ROOT "/a slice/memory.max", "104857600\n"},
      {ROOT "/a slice/job:1/cpu.max", "100000 50000\n"},
      {ROOT "/a slice/cpu.max", "800000 100000\n"}}},
    /* Less than the usual first size, and a quota beyond the processors. */
    {8 * MIB,
     PROCESSORS,
     "0::/\n",
     {{ROOT "/memory.max", "8388608\n"}, {ROOT "/cpu.max", "6400000 100000\n"}}},
    /* Version 1: no limits; limits; in a container that mounts only its own level. */
    {UNLIMITED,
     PROCESSORS,
     "4:memory:/\n1:cpu,cpuacct:/\n",
     {{ROOT "/memory/memory.limit_in_bytes", "9223372036854771712\n"},
      {ROOT "/cpu/cpu.cfs_quota_us", "-1\n"},
      {ROOT "/cpu/cpu.cfs_period_us", "100000\n"}}},
    {200 * MIB,
     4,
     "4:memory:/job\n3:cpuset:/other\n1:cpuacct,cpu:/job\n0::/\n",
     {{ROOT "/memory/job/memory.limit_in_bytes", "209715200\n"},
      {ROOT "/cpu/job/cpu.cfs_quota_us", "400000\n"},
      {ROOT "/cpu/job/cpu.cfs_period_us", "100000\n"}}},
    {100 * MIB,
     PROCESSORS,
     "4:memory:/docker/0123abcd\n",
     {{ROOT "/memory/memory.limit_in_bytes", "104857600\n"}}},
    /* The limit is a parent's, which the container cannot see. */
    {150 * MIB,
     PROCESSORS,
     "4:memory:/pod/0123abcd\n",
     {{ROOT "/memory/memory.limit_in_bytes", "9223372036854771712\n"},
      {ROOT "/memory/memory.stat", "cache 4096\nrss 8192\nhierarchical_memory_limit 157286400\n"
                                   "hierarchical_memsw_limit 314572800\n"}}},
    /* No cgroups, and files that make no sense. */
    {UNLIMITED, PROCESSORS, NULL, {{NULL}}},
    {UNLIMITED,
     PROCESSORS,
     "nonsense\n0::/\n",
     {{ROOT "/memory.max", "\n"}, {ROOT "/cpu.max", "50000 0\n"}}},
};

static const struct machine *machine;

static FILE *open_text(const char *text)
{
    errno = ENOENT;
    return text ? fmemopen((void *)text, strlen(text), "r") : NULL;
}

/* These two stand in front of the C library's, for liblxr too. */
LXR_API FILE *fopen(const char *filename, const char *modes)
{
    if (machine && strcmp(filename, "/proc/self/cgroup") == 0)
        return open_text(machine->membership);
    if (machine && strncmp(filename, ROOT, strlen(ROOT)) == 0) {
        for (size_t i = 0; i < 4 && machine->files[i][0]; i++)
            if (strcmp(filename, machine->files[i][0]) == 0)
                return open_text(machine->files[i][1]);
        return open_text(NULL);
    }
    __typeof__(&fopen) open_file = dlsym(RTLD_NEXT, "fopen");
    return open_file(filename, modes);
}

LXR_API int sched_getaffinity(pid_t pid, size_t cpusetsize, cpu_set_t *cpuset)
{
    (void)pid;
    CPU_ZERO_S(cpusetsize, cpuset);
    for (int i = 0; i < PROCESSORS; i++)
        CPU_SET_S(i, cpusetsize, cpuset);
    return 0;
}

START_TEST(the_largest_size_and_the_workers_follow_the_lowest_limits)
{
    machine = &machines[_i];
    size_t physical = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    size_t limit = machine->memory_limit == UNLIMITED ? physical : machine->memory_limit;
    struct rig *r = rig_open_unconfigured("collector.tracepoints=no");
    lxr_stats stats = rig_stats(r);
    REQUIRE_THAT(stats.heap_max_bytes, <, limit / 10 * 9);
    REQUIRE_THAT(stats.heap_max_bytes, >, limit / 2);
    REQUIRE_THAT(stats.heap_bytes, <=, stats.heap_max_bytes);
    REQUIRE_THAT(stats.workers, ==, machine->workers);
    rig_close(r);
}
END_TEST

START_TEST(allocation_fails_before_the_process_outgrows_its_limit)
{
    machine = &machines[2];
    struct rig *r = rig_open_unconfigured(NULL);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    for (struct node *node; (node = lxr_alloc(r->m, r->node_type, 256)); list = node)
        node->next = list;
    REQUIRE_THAT(rig_stats(r).mature_bytes, >, machine->memory_limit / 2);
    struct rusage usage;
    REQUIRE(getrusage(RUSAGE_SELF, &usage) == 0);
    REQUIRE_THAT(usage.ru_maxrss * KIB, <, machine->memory_limit);
    rig_close(r);
}
END_TEST

START_TEST(the_configuration_wins_over_the_cgroup)
{
    machine = &machines[2];
    struct rig *r = rig_open_unconfigured("heap.max=1G;collector.workers=3");
    REQUIRE(rig_stats(r).heap_max_bytes == 1024 * MIB && rig_stats(r).workers == 3);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cgroups");
    TCase *cases = tcase_create("machines");
    tcase_add_loop_test(cases, the_largest_size_and_the_workers_follow_the_lowest_limits, 0,
                        sizeof machines / sizeof *machines);
    suite_add_tcase(suite, cases);
    rig_add_once(suite, allocation_fails_before_the_process_outgrows_its_limit);
    rig_add_once(suite, the_configuration_wins_over_the_cgroup);
    return suite;
}
