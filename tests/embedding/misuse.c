/* Misuse aborts with a message that names it. */
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <stdio.h>
#include <sys/mman.h>

static struct rig *open_plain(void)
{
    return rig_open(rig_scenario("lxr"), NULL);
}

/* ---- Layouts ---- */

static const struct bad_layout {
    size_t refs[2];
    size_t ref_count;
    size_t refs_from;
    const char *named;
} bad_layouts[] = {
    {{12}, 1, 0, "12 is not aligned"},
    {{8, 0}, 2, 0, "0 is inside the header"},
    {{(size_t)-8}, 1, 0, "beyond the largest object"},
    {{0}, 0, 20, "refs_from 20"},
    {{0}, 0, 4, "refs_from 4"},
};

static void define_bad_layout(void *arg)
{
    const struct bad_layout *bad = arg;
    lxr_type_define(open_plain()->heap, &(lxr_layout){"widget", bad->refs, bad->ref_count,
                                                      .refs_from = bad->refs_from});
}

START_TEST(a_bad_layout_is_named_with_its_fault)
{
    struct ending ending;
    child_run(define_bad_layout, (void *)&bad_layouts[_i], &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "widget");
    child_require_text(&ending, "%s", bad_layouts[_i].named);
}
END_TEST

/* ---- Calls that every collector refuses ---- */

static void define_without_layout(struct rig *r)
{
    lxr_type_define(r->heap, NULL);
}

static void define_without_offsets(struct rig *r)
{
    lxr_type_define(r->heap, &(lxr_layout){.name = "widget", .ref_count = 2});
}

static void allocate_undefined_type(struct rig *r)
{
    lxr_alloc(r->m, 999, 4096);
}

static void *allocate(void *arg)
{
    struct rig *r = arg;
    return lxr_alloc(r->m, r->data_type, 4096);
}

static void *collect(void *arg)
{
    lxr_collect(((struct rig *)arg)->m);
    return NULL;
}

static void in_new_thread(void *(*body)(void *), void *arg)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, body, arg) == 0 && pthread_join(thread, NULL) == 0);
}

static void allocate_unattached(struct rig *r)
{
    in_new_thread(allocate, r);
}

static void collect_unattached(struct rig *r)
{
    in_new_thread(collect, r);
}

static void collect_without_mutator(struct rig *r)
{
    (void)r;
    lxr_collect(NULL);
}

static void collect_after_detaching(struct rig *r)
{
    lxr_detach(r->m);
    lxr_collect(r->m);
}

static void detach_twice(struct rig *r)
{
    lxr_detach(r->m);
    lxr_detach(r->m);
}

static void attach_twice(struct rig *r)
{
    lxr_attach(r->heap);
}

static void allocate_while_blocking(struct rig *r)
{
    lxr_blocking(r->m, allocate, r);
}

static void *destroy(void *heap)
{
    lxr_heap_destroy(heap);
    return NULL;
}

static void destroy_under_a_thread(struct rig *r)
{
    in_new_thread(destroy, r->heap);
}

static void pop_too_many(struct rig *r)
{
    void *local = NULL;
    lxr_root_push(r->m, &local);
    lxr_root_pop(r->m, 2);
}

static void pop_too_many_by_twin(struct rig *r)
{
    lxr_root_pop_call(r->m, SIZE_MAX);
}

static void unpin_too_often(struct rig *r)
{
    struct node *node = node_new(r, 0);
    lxr_pin(r->m, node);
    lxr_unpin(r->m, node);
    lxr_unpin(r->m, node);
}

static void pin_outside_the_heap(struct rig *r)
{
    lxr_pin(r->m, r);
}

static void finalize_outside_the_heap(struct rig *r)
{
    lxr_finalizer_add(r->m, r);
}

static void add_roots_inside_the_heap(struct rig *r)
{
    lxr_roots_add(r->heap, array_new(r, 2)->items, 2);
}

static void read_a_node_as_weak(struct rig *r)
{
    lxr_weak_get(r->m, (lxr_weak *)node_new(r, 0));
}

static const struct misuse {
    void (*commit)(struct rig *r);
    const char *words[2];
} misuses[] = {
    {define_without_layout, {"lxr_type_define", "layout"}},
    {define_without_offsets, {"widget", "refs"}},
    {allocate_undefined_type, {"lxr_alloc", "999"}},
    {allocate_unattached, {"lxr_alloc", "attach"}},
    {collect_unattached, {"lxr_collect", "attach"}},
    {collect_without_mutator, {"lxr_collect", "attach"}},
    {collect_after_detaching, {"lxr_collect", "attach"}},
    {detach_twice, {"lxr_detach", "attach"}},
    {attach_twice, {"lxr_attach", "already"}},
    {allocate_while_blocking, {"lxr_alloc", "lxr_blocking"}},
    {destroy_under_a_thread, {"lxr_heap_destroy", "attached"}},
    {pop_too_many, {"lxr_root_pop", "2"}},
    {pop_too_many_by_twin, {"lxr_root_pop", "pushed"}},
    {unpin_too_often, {"lxr_unpin", "not pinned"}},
    {pin_outside_the_heap, {"lxr_pin", "heap"}},
    {finalize_outside_the_heap, {"lxr_finalizer_add", "heap"}},
    {add_roots_inside_the_heap, {"lxr_roots_add", "heap"}},
    {read_a_node_as_weak, {"lxr_weak_get", "weak reference"}},
};

static void commit_misuse(void *arg)
{
    ((const struct misuse *)arg)->commit(open_plain());
}

START_TEST(a_wrong_call_is_named)
{
    struct ending ending;
    child_run(commit_misuse, (void *)&misuses[_i], &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "%s", misuses[_i].words[0]);
    child_require_text(&ending, "%s", misuses[_i].words[1]);
}
END_TEST

/* ---- Faults that only `verify` finds ---- */

struct widget {
    lxr_header header;
    struct node *first;
    uint64_t numbers[7];
    struct node *second;
};

/* Shared with the parent, which looks for the address in the message. */
static const void **culprit;

static struct widget *mature_widget(struct rig *r)
{
    size_t refs[] = {offsetof(struct widget, first), offsetof(struct widget, second)};
    lxr_type type = lxr_type_define(r->heap, &(lxr_layout){"widget", refs, .ref_count = 2});
    struct widget *widget = lxr_alloc(r->m, type, sizeof *widget);
    REQUIRE(lxr_pin(r->m, widget));
    LXR_STORE(r->m, widget, second, node_new(r, 1));
    rig_pause(r);
    *culprit = widget;
    return widget;
}

static void forget_barrier_for_young(struct rig *r)
{
    struct widget *widget = mature_widget(r);
    widget->second = node_new(r, 2);
}

static void forget_barrier_for_mature(struct rig *r)
{
    struct widget *widget = mature_widget(r);
    widget->second = (struct node *)widget;
}

static void forget_barrier_for_null(struct rig *r)
{
    mature_widget(r)->second = NULL;
}

static void store_in_a_number(struct rig *r)
{
    struct widget *widget = mature_widget(r);
    struct node *node = node_new(r, 2);
    lxr_store(r->m, widget, &widget->numbers[4], node);
}

static void store_outside_the_heap(struct rig *r)
{
    static struct node outside;
    *culprit = &outside.next;
    LXR_STORE(r->m, &outside, next, node_new(r, 1));
}

static void fill_outside_the_heap(struct rig *r)
{
    static struct node outside;
    *culprit = &outside.next;
    lxr_fill(r->m, &outside, &outside.next, NULL, 1);
}

static void store_interior_pointer(struct rig *r)
{
    struct widget *widget = mature_widget(r);
    LXR_STORE(r->m, widget, second, (struct node *)&node_new(r, 2)->id);
}

static void store_unrooted_object(struct rig *r)
{
    struct widget *widget = mature_widget(r);
    rig_churn(r, 256 * KIB);
    struct node *unrooted = node_new(r, 2);
    rig_churn(r, 256 * KIB);
    lxr_collect(r->m);
    LXR_STORE(r->m, widget, second, unrooted);
}

static const struct fault {
    void (*commit)(struct rig *r);
    const char *words[3];
} faults[] = {
    {forget_barrier_for_young, {"barrier", "widget", "offset 72"}},
    {forget_barrier_for_mature, {"barrier", "widget", "offset 72"}},
    {forget_barrier_for_null, {"barrier", "widget", "offset 72"}},
    {store_in_a_number, {"reference field", "widget", "offset 48"}},
    {store_outside_the_heap, {"store", "outside the heap", ""}},
    {fill_outside_the_heap, {"store", "outside the heap", ""}},
    {store_interior_pointer, {"object", "widget", "offset 72"}},
    {store_unrooted_object, {"object", "widget", "offset 72"}},
};
#define FAULTS (sizeof faults / sizeof *faults)

static void commit_fault(void *arg)
{
    size_t index = *(const int *)arg;
    struct rig *r = rig_open(rig_scenario(index < FAULTS ? "debug" : "tracing-debug"), NULL);
    faults[index % FAULTS].commit(r);
    rig_pause(r);
}

START_TEST(verify_names_the_fault_and_the_object_by_the_next_pause)
{
    culprit =
        mmap(NULL, sizeof *culprit, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(culprit != MAP_FAILED);
    struct ending ending;
    child_run(commit_fault, &_i, &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "lxr: verify:");
    child_require_text(&ending, "%p", *culprit);
    for (size_t i = 0; i < 3; i++)
        child_require_text(&ending, "%s", faults[_i % FAULTS].words[i]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("misuse");
    TCase *cases = tcase_create("misuse");
    tcase_add_loop_test(cases, a_bad_layout_is_named_with_its_fault, 0,
                        sizeof bad_layouts / sizeof *bad_layouts);
    tcase_add_loop_test(cases, a_wrong_call_is_named, 0, sizeof misuses / sizeof *misuses);
    tcase_add_loop_test(cases, verify_names_the_fault_and_the_object_by_the_next_pause, 0,
                        2 * FAULTS);
    suite_add_tcase(suite, cases);
    return suite;
}
