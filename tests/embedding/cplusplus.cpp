/* The headers and their macros from C++11: templates, lambdas, and roots with destructors. */
#include <lxr/lxr.h>
#include <lxr/observer.h>
#include <lxr/trigger.h>

extern "C" {
#include "support/rig.h"
#include "support/suite.h"
}

namespace
{

template <typename T> class Root
{
  public:
    Root(lxr_mutator *m, T *object) : m_(m), object_(object)
    {
        lxr_root_push(m_, &object_);
    }
    Root(const Root &) = delete;
    ~Root()
    {
        lxr_root_pop(m_, 1);
    }
    T *operator->() const
    {
        return object_;
    }
    T *get() const
    {
        return object_;
    }

  private:
    lxr_mutator *m_;
    T *object_;
};

template <typename T> struct Box {
    lxr_header header;
    T *content;

    static Box *make(lxr_heap *heap, lxr_mutator *m)
    {
        const size_t refs[] = {offsetof(Box, content)};
        lxr_layout layout = lxr_layout();
        layout.name = "Box";
        layout.refs = refs;
        layout.ref_count = 1;
        return static_cast<Box *>(lxr_alloc(m, lxr_type_define(heap, &layout), sizeof(Box)));
    }
};

} // namespace

START_TEST(templates_lambdas_and_scoped_roots_work)
{
    rig *r = rig_open(_i, nullptr);
    {
        Root<Box<node>> box(r->m, Box<node>::make(r->heap, r->m));
        rig_pause(r);
        LXR_STORE(r->m, box.get(), content, list_new(r, 10));
        void *result = lxr_blocking(
            r->m, [](void *arg) { return arg; }, r);
        rig_reclaim(r);
        REQUIRE(result == r && list_is(box->content, 10));
        LXR_STORE(r->m, box.get(), content, nullptr);
        lxr_safepoint(r->m);
        REQUIRE(!box->content);
    }
    REQUIRE(r->m->root_top == r->m->root_base);
    rig_close(r);
}
END_TEST

START_TEST(the_sized_macros_work)
{
    lxr_options options{};
    options.set = "heap.size=4M";
    lxr_heap *heap = lxr_heap_create(&options, nullptr);
    REQUIRE(heap);
    lxr_stats stats;
    lxr_stats_read(heap, &stats);
    REQUIRE_THAT(stats.heap_bytes, ==, 4 * MIB);
    lxr_heap_destroy(heap);
}
END_TEST

Suite *test_suite()
{
    Suite *suite = suite_create("C++");
    rig_add(suite, templates_lambdas_and_scoped_roots_work, ALWAYS);
    rig_add_once(suite, the_sized_macros_work);
    return suite;
}
