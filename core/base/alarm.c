#include "base/alarm.h"

#include "base/fork_guard.h"

/* While an alarm is set, the thread looks this often whether the program's last one has ended. */
#define LOOK_NS (SECOND_NS / 2)

static void wait_for_alarms(void *unused);

static struct {
    struct lock lock;
    struct alarm *first;
    struct alarm *last;
    uint64_t looked_ns;
    bool orphaned;
    struct service service;
} alarms = {.service = {.name = "lxr-alarm", .work = wait_for_alarms}};

static void unset(struct alarm *alarm)
{
    *(alarm->earlier ? &alarm->earlier->later : &alarms.first) = alarm->later;
    *(alarm->later ? &alarm->later->earlier : &alarms.last) = alarm->earlier;
    STORE(&alarm->due_ns, 0);
}

/* It searches from the nearer end, as most alarms are either the next or the last to ring. */
static void insert(struct alarm *alarm, uint64_t due_ns)
{
    struct alarm *earlier = alarms.last;
    if (earlier && due_ns < alarms.first->due_ns / 2 + earlier->due_ns / 2) {
        struct alarm *later = alarms.first;
        while (later->due_ns <= due_ns)
            later = later->later;
        earlier = later->earlier;
    }
    while (earlier && earlier->due_ns > due_ns)
        earlier = earlier->earlier;
    alarm->earlier = earlier;
    alarm->later = earlier ? earlier->later : alarms.first;
    *(earlier ? &earlier->later : &alarms.first) = alarm;
    *(alarm->later ? &alarm->later->earlier : &alarms.last) = alarm;
    STORE(&alarm->due_ns, due_ns);
}

/* Returns the time until the next alarm, or 0 if there is none. */
static uint64_t ring(void)
{
    uint64_t now_ns = clock_ns();
    if (now_ns - alarms.looked_ns >= LOOK_NS) {
        alarms.looked_ns = now_ns;
        alarms.orphaned = alarms.orphaned || services_are_orphaned();
    }
    for (struct alarm *alarm;
         (alarm = alarms.first) && (alarms.orphaned || alarm->due_ns <= now_ns);) {
        unset(alarm);
        if (!alarms.orphaned && !service_call(alarm->service))
            insert(alarm, now_ns + LOOK_NS);
    }
    return alarms.first ? MIN(alarms.first->due_ns - now_ns, LOOK_NS) : 0;
}

static void wait_for_alarms(void *unused)
{
    (void)unused;
    for (;;) {
        uint32_t seen = event_read(&alarms.service.called);
        guarded_acquire(&alarms.lock);
        uint64_t wait_ns = ring();
        guarded_release(&alarms.lock);
        if (!wait_ns)
            return;
        event_wait(&alarms.service.called, seen, 0, wait_ns);
    }
}

void alarm_set(struct alarm *alarm, uint64_t due_ns)
{
    if (due_ns == FOREVER || LOAD(&alarm->due_ns) - 1 < due_ns)
        return;
    guarded_acquire(&alarms.lock);
    if (alarm->due_ns > due_ns)
        unset(alarm);
    if (!alarm->due_ns && !alarms.orphaned) {
        insert(alarm, MAX(due_ns, 1));
        STORE(&alarms.service.linger_ns, SERVICE_LINGER_NS); /* one that rings is set again */
        if (alarm == alarms.first && !service_call(&alarms.service))
            unset(alarm);
    }
    guarded_release(&alarms.lock);
}

void alarm_cancel(struct alarm *alarm)
{
    for (unsigned turns = 0;; relax(&turns)) {
        guarded_acquire(&alarms.lock);
        if (alarm->due_ns)
            unset(alarm);
        bool must_wait = !alarms.first && LOAD(&alarms.service.running);
        if (must_wait && LOAD(&alarms.service.linger_ns)) {
            STORE(&alarms.service.linger_ns, 0);
            event_signal(&alarms.service.called);
        }
        guarded_release(&alarms.lock);
        if (!must_wait)
            return;
    }
}

void alarms_drain(void)
{
    guard_pass_through(&alarms.lock);
}

void alarms_forget(void)
{
    alarms.lock.state = 0;
    while (alarms.first)
        unset(alarms.first);
    service_forget(&alarms.service);
}
