/* Calls a service at a given time. One thread waits for all the alarms of the process, and exists
 * only while one is set. */
#ifndef LXR_ALARM_H
#define LXR_ALARM_H

#include "base/service.h"

struct alarm {
    struct service *service;
    uint64_t due_ns; /* 0 while it is not set */
    struct alarm *earlier;
    struct alarm *later;
};

/* Sets the alarm for `due_ns`, unless it is set for sooner. If no thread can be started, the alarm
 * stays unset, and the next call tries again. */
void alarm_set(struct alarm *alarm, uint64_t due_ns);

/* Unsets it, and waits for the thread to end if no other alarm needs it. */
void alarm_cancel(struct alarm *alarm);

/* For the fork handlers: before the fork, and in the child, where all alarms become unset. */
void alarms_drain(void);
void alarms_forget(void);

#endif
