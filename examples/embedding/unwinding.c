/* An event loop that calls back into the runtime, and an error that is raised out of both. */
#include <lxr/lxr.h>
#include <poll.h>
#include <setjmp.h>
#include <stdio.h>

struct event {
    lxr_header header;
    int number;
};

static lxr_mutator *m;
static lxr_type event_type;
static jmp_buf handler;
static int handled;

static void *handle_event(void *unused)
{
    struct event *event = lxr_alloc(m, event_type, sizeof *event);
    lxr_root_push(m, &event);
    if (!event || handled == 3)
        longjmp(handler, 1); /* past this root, the callback and the wait */
    event->number = ++handled;
    lxr_root_pop(m, 1);
    return unused;
}

static void *event_loop(void *unused)
{
    while (poll(NULL, 0, 1) == 0) /* other threads may collect during the wait */
        lxr_reenter(m, handle_event, NULL);
    return unused;
}

static void run_until_error(void)
{
    lxr_checkpoint checkpoint = lxr_save(m);
    if (setjmp(handler) == 0)
        lxr_blocking(m, event_loop, NULL);
    lxr_restore(m, checkpoint);
}

int main(void)
{
    lxr_heap *heap = lxr_heap_create(NULL, NULL);
    if (!heap)
        return 1;
    event_type = lxr_type_define(heap, &(lxr_layout){.name = "event"});
    m = lxr_attach(heap);
    if (event_type == LXR_NO_TYPE || !m)
        return 1;
    run_until_error();
    lxr_collect(m);
    printf("handled %d events before the error\n", handled);
    lxr_heap_destroy(heap);
}
