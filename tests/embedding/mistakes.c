/* The mistakes of a port onto callbacks, hooks and weak fields are named under debug.ini. */
#include "support/child.h"
#include "support/suite.h"
#include "support/vector.h"

static struct rig *r;
static struct vector *vector; /* a root, as is the next */
static struct array *holder;

static void make_mature_vector(void)
{
    vector = vector_new(r, vector_type(r), STRONG_ITEMS, 2);
    struct node *node = node_new(r, 1);
    vector_set(r, vector, 0, node);
    rig_pause(r);
}

static void forget_will_write(void)
{
    make_mature_vector();
    vector->items[1] = vector;
}

static void remove_without_will_write(void)
{
    make_mature_vector();
    vector->length = 0;
}

static void call_will_write_late(void)
{
    forget_will_write();
    lxr_will_write(r->m, vector);
}

static void rely_on_will_write_past_a_safepoint(void)
{
    make_mature_vector();
    lxr_will_write(r->m, vector);
    rig_pause(r);
    vector->items[1] = vector;
}

static void invent_a_reference(void)
{
    make_mature_vector();
    vector_set(r, vector, 1, &((struct node *)vector->items[0])->id);
}

static void visit_first_item(void *object, lxr_visitor *visitor)
{
    lxr_visit(visitor, (void *)((struct array *)object)->items, 1);
}

static void visit_first_item_by_value(void *object, lxr_visitor *visitor)
{
    lxr_visit_object(visitor, ((struct array *)object)->items[0]);
}

static void make_holder(const lxr_layout *layout)
{
    holder = lxr_alloc(r->m, lxr_type_define(r->heap, layout), sizeof *holder + 2 * sizeof(void *));
}

static void miss_a_reference(void)
{
    make_holder(&(lxr_layout){"widget", .trace = visit_first_item});
    rig_churn(r, 256 * KIB);
    struct node *missed = node_new(r, 1);
    lxr_will_write(r->m, holder);
    holder->items[1] = missed;
    rig_churn(r, 256 * KIB);
    rig_pause(r);
    vector = holder->items[1];
}

static void visit_a_moving_object_by_value(void)
{
    make_holder(&(lxr_layout){"widget", .trace = visit_first_item_by_value});
    holder->items[0] = node_new(r, 1);
}

static void forget_weak_store(void)
{
    make_holder(&(lxr_layout){"widget", .weak_from = offsetof(struct array, items)});
    rig_pause(r);
    holder->items[1] = holder;
}

static void store_strongly_in_a_weak_field(void)
{
    make_holder(&(lxr_layout){"widget", .weak_from = offsetof(struct array, items)});
    LXR_STORE(r->m, holder, items[1], holder);
}

static void store_weakly_in_a_strong_field(void)
{
    make_holder(&(lxr_layout){"widget", .refs_from = offsetof(struct array, items)});
    lxr_weak_store(r->m, holder, (void *)&holder->items[1], holder);
}

static void allocate_in_hook(void *object)
{
    (void)object;
    lxr_alloc(r->m, r->data_type, 16);
}

static void allocate_while_destroying(void)
{
    make_holder(&(lxr_layout){"widget", .destroy = allocate_in_hook});
    holder = NULL;
    lxr_collect(r->m);
}

static lxr_type fixed_type;

static void allocate_fixed_in_hook(void *object)
{
    (void)object;
    lxr_alloc(r->m, fixed_type, 16);
}

static void allocate_fixed_while_destroying(void)
{
    fixed_type = lxr_type_define(
        r->heap, &(lxr_layout){"fixed", .fixed_address = true, .destroy = allocate_fixed_in_hook});
    for (int i = 0; i < 100000; i++)
        lxr_alloc(r->m, fixed_type, 16);
}

/* Under AddressSanitizer its local would be in a frame elsewhere, where nothing can tell. */
static __attribute__((noinline, no_sanitize("address"))) void push_without_pop(void)
{
    void *local[8] = {NULL};
    lxr_root_push_call(r->m, (void *)local);
}

static void forget_root_pop(void)
{
    push_without_pop();
    lxr_collect(r->m);
    __asm__ volatile(""); /* so that the call above keeps this frame */
}

static void define_two_tails(void)
{
    make_holder(&(lxr_layout){"widget", .refs_from = 16, .weak_from = 24});
}

static void define_a_field_twice(void)
{
    make_holder(&(lxr_layout){"widget", (size_t[]){24}, 1, .ephemerons_from = 16});
}

static void define_a_wide_alignment(void)
{
    make_holder(&(lxr_layout){"widget", .alignment = 32});
}

static void name_the_wrong_loss(void)
{
    make_mature_vector();
    lxr_will_replace(r->m, vector, NULL, vector);
    vector->items[0] = vector;
}

static void change_frozen_roots(void)
{
    REQUIRE(lxr_roots_freeze(r->heap, (void *)&holder));
    rig_pause(r);
    holder = array_new(r, 1);
}

static void write_in_hook(void *object)
{
    lxr_will_write(r->m, object);
}

static void write_while_destroying(void)
{
    make_holder(&(lxr_layout){"widget", .trace = visit_first_item, .destroy = write_in_hook});
    rig_pause(r);
    holder = NULL;
    lxr_collect(r->m);
}

static void leave_with_a_root(void)
{
    lxr_root_push(r->m, (void *)&holder);
    lxr_leave(r->m);
}

static void allocate_after_leaving(void)
{
    lxr_leave(r->m);
    array_new(r, MIB);
}

static void enable_twice(void)
{
    lxr_disable(r->heap);
    lxr_enable(r->heap);
    lxr_enable(r->heap);
}

static void end_what_has_not_begun(void)
{
    lxr_no_pause_end(r->m);
}

static void define_a_plain_field_twice(void)
{
    make_holder(&(lxr_layout){"widget", .refs_from = 16, .plain_refs = (size_t[]){24}, 1});
}

static const struct mistake {
    void (*commit)(void);
    const char *words[2];
} mistakes[] = {
    {forget_will_write, {"vector", "without lxr_will_write"}},
    {remove_without_will_write, {"vector", "without lxr_will_write"}},
    {call_will_write_late, {"vector", "before the call of lxr_will_write"}},
    {rely_on_will_write_past_a_safepoint, {"vector", "again after each safepoint"}},
    {invent_a_reference, {"trace callback of vector", "is no object"}},
    {miss_a_reference, {"widget object", "offset 24, which its trace callback does not visit"}},
    {visit_a_moving_object_by_value, {"lxr_visit_object", "fixed_address"}},
    {forget_weak_store, {"widget", "use lxr_weak_store"}},
    {store_strongly_in_a_weak_field, {"widget", "strong reference fields"}},
    {store_weakly_in_a_strong_field, {"widget", "not one of its weak fields"}},
    {allocate_while_destroying, {"destroy hook", "lxr_finalizer_add"}},
    {allocate_fixed_while_destroying, {"destroy hook", "lxr_finalizer_add"}},
    {forget_root_pop, {"has returned", "lxr_root_pop"}},
    {define_two_tails, {"widget", "only one of"}},
    {define_a_field_twice, {"widget", "offset 24"}},
    {define_a_wide_alignment, {"widget", "8 or 16"}},
    {name_the_wrong_loss, {"vector", "than lxr_will_replace was told of"}},
    {change_frozen_roots, {"frozen roots", "lxr_roots_thaw"}},
    {write_while_destroying, {"destroy hook", "write barrier"}},
    {leave_with_a_root, {"lxr_leave", "still pushed"}},
    {allocate_after_leaving, {"has left", "lxr_enter"}},
    {enable_twice, {"lxr_enable", "not disabled"}},
    {end_what_has_not_begun, {"lxr_no_pause_end", "lxr_no_pause_begin"}},
    {define_a_plain_field_twice, {"widget", "offset 24"}},
};

static void commit(void *mistake)
{
    r = rig_open(rig_scenario("debug"), &(lxr_options){.destroy_on_mutators = true});
    REQUIRE(lxr_roots_add(r->heap, (void *)&vector, 1) &&
            lxr_roots_add(r->heap, (void *)&holder, 1));
    ((const struct mistake *)mistake)->commit();
    rig_pause(r);
}

START_TEST(a_mistake_is_named_by_the_next_pause)
{
    struct ending ending;
    child_run(commit, (void *)&mistakes[_i], &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "%s", mistakes[_i].words[0]);
    child_require_text(&ending, "%s", mistakes[_i].words[1]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("mistakes");
    TCase *cases = tcase_create("mistakes");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, a_mistake_is_named_by_the_next_pause, 0,
                        sizeof mistakes / sizeof *mistakes);
    suite_add_tcase(suite, cases);
    return suite;
}
