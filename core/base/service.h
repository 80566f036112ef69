/* A thread of the collector that exists only while it has work. An idle heap therefore has none,
 * and none keeps the process alive once the program's own have ended.
 *
 * The thread inherits the CPU affinity of the thread that calls the service, and never sets its
 * own: that would undo the user's `taskset`, and a hardened process is killed for the system call.
 */
#ifndef LXR_SERVICE_H
#define LXR_SERVICE_H

#include "base/sync.h"

#include <pthread.h>
#include <sched.h>

struct service {
    const char *name;
    void (*work)(void *argument);
    void *argument;
    uint64_t linger_ns; /* how long its thread waits for another call */

    struct event called;
    pthread_t id;
    bool running;
    bool begun;
    bool stopping;
};

/* Starting a thread takes some 50 us, so waiting this long for the next call keeps that to 0.1%. */
#define SERVICE_LINGER_NS (50 * MILLISECOND_NS)

INLINE struct service service_new(const char *name, void (*work)(void *), void *argument)
{
    return (struct service){
        .name = name, .work = work, .argument = argument, .linger_ns = SERVICE_LINGER_NS};
}

/* Has `work` run once more, from its start. Returns false if no thread can be started. */
bool service_call(struct service *service);

/* Waits for its thread to end. Later calls do nothing. */
void service_stop(struct service *service);

/* Waits until the threads that have ended for lack of work are gone. */
void services_reap(void);

/* From now on nobody joins those threads, so they are detached. ThreadSanitizer would otherwise
 * report a leak in a program that exits with a live heap. */
void services_note_process_exit(void);

/* The calling thread is running the destructors of its keys. */
void services_note_thread_exit(void);

/* Whether the services' threads are the only ones that the process has left. */
bool services_are_orphaned(void);

/* In the child of a fork. */
void services_forget(void);
void service_forget(struct service *service);

#endif
