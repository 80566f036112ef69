/* What the C++ runtime does behind the library's back: exceptions, and thread_local destructors. */
#include <lxr/lxr.h>

extern "C" {
#include "embedding/neighbour.h"
#include "support/suite.h"
}

namespace
{

const size_t LENGTH = 20;

rig *r;
neighbour other_thread;

size_t root_count()
{
    return static_cast<size_t>(r->m->root_top - r->m->root_base);
}

void *throwing_wait(void *)
{
    neighbour_await_pause(&other_thread);
    throw 42;
}

void *event_loop(void *depth);

/* Like a frame of C code, it does not pop its root when an exception passes. */
void *on_event(void *depth)
{
    node *list = list_new(r, LENGTH);
    lxr_root_push(r->m, &list);
    uintptr_t below = reinterpret_cast<uintptr_t>(depth) - 1;
    lxr_blocking(r->m, depth ? event_loop : throwing_wait, reinterpret_cast<void *>(below));
    lxr_root_pop(r->m, 1);
    return nullptr;
}

void *event_loop(void *depth)
{
    size_t count_before = root_count();
    try {
        return lxr_reenter(r->m, on_event, depth);
    } catch (int) {
        REQUIRE_THAT(root_count(), ==, count_before);
        neighbour_await_pause(&other_thread);
        throw;
    }
}

int thrown_by_blocking(void *(*fn)(void *), uintptr_t depth)
{
    try {
        lxr_blocking(r->m, fn, reinterpret_cast<void *>(depth));
    } catch (int thrown) {
        return thrown;
    }
    return 0;
}

START_TEST(exceptions_leave_waits_and_callbacks)
{
    for (int conservative = 0; conservative < 2; conservative++) {
        lxr_options options = {};
        options.conservative_stacks = conservative;
        r = rig_open(_i, &options);
        neighbour_start(r, &other_thread);
        node *kept = list_new(r, LENGTH);
        if (!conservative)
            lxr_root_push(r->m, &kept);
        REQUIRE(thrown_by_blocking(throwing_wait, 0) == 42);
        REQUIRE(thrown_by_blocking(event_loop, 3) == 42);
        rig_reclaim(r);
        REQUIRE(list_is(kept, LENGTH) && root_count() == !conservative);
        neighbour_stop(r, &other_thread);
        rig_close(r);
    }
}
END_TEST

unsigned destructors_run;

struct ThreadState {
    rig own = {};
    node *list = nullptr;
    bool detaches = false;

    ~ThreadState()
    {
        rig_reclaim(&own);
        REQUIRE(list_is(list, LENGTH));
        lxr_root_pop(own.m, 1);
        if (detaches)
            lxr_detach(own.m);
        rig_signal(&destructors_run);
    }
};

void *run_with_thread_state(void *detaches)
{
    thread_local ThreadState state;
    state.own = *r;
    state.own.m = lxr_attach(r->heap);
    state.detaches = detaches;
    state.list = list_new(&state.own, LENGTH);
    lxr_root_push(state.own.m, &state.list);
    return nullptr;
}

START_TEST(a_thread_local_destructor_may_use_the_heap_and_detach)
{
    r = rig_open(_i, nullptr);
    for (unsigned i = 0; i < 2; i++) {
        rig_thread thread;
        REQUIRE(pthread_create(&thread.id, nullptr, run_with_thread_state, i ? r : nullptr) == 0);
        rig_join(r, &thread);
        REQUIRE(destructors_run == i + 1 && rig_stats(r).mutators == 1);
    }
    rig_close(r);
}
END_TEST

} // namespace

Suite *test_suite(void)
{
    Suite *suite = suite_create("cplusplus_runtime");
    rig_add(suite, exceptions_leave_waits_and_callbacks, RECLAIMS);
    rig_add(suite, a_thread_local_destructor_may_use_the_heap_and_detach, RECLAIMS);
    return suite;
}
