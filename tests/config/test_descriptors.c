/* Descriptors that are faulty, or from an older or a newer release. */
#include "build_id.h"
#include "config/module.h"
#include "support.h"

#include <lxr/observer.h>
#include <lxr/selector.h>
#include <lxr/trigger.h>
#include <string.h>

static lxr_decision never(void *state, const lxr_stats *now)
{
    (void)state;
    (void)now;
    return LXR_CONTINUE;
}

/* Each test changes these, which start out sound. */
static lxr_trigger trigger = {.size = sizeof trigger, .poll = never, .epoch = never};
static lxr_option options[] = {
    {.name = "first", .type = LXR_OPTION_COUNT, .offset = 0, .default_value = "1", .max = "5"},
    {.name = "second", .type = LXR_OPTION_TIME, .offset = 8, .default_value = "2ms"},
    {0},
};
static lxr_plugin exported = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER, .name = "mine",
    .vtable = &trigger, .state_bytes = 16,        .options = options,
};

static struct pool pool;

static lxr_plugin adopt(const lxr_plugin *descriptor)
{
    lxr_plugin plugin;
    lxr_error error = {0};
    ck_assert_msg(descriptor_adopt(&pool, descriptor, "mine", &plugin, &error), "%s",
                  error.message);
    return plugin;
}

static void expect_fault(const char *expected)
{
    lxr_plugin plugin;
    lxr_error error = {0};
    ck_assert_msg(!descriptor_adopt(&pool, &exported, "mine", &plugin, &error), "%s", expected);
    expect_in(error.message, expected);
}

/* Makes one fault, expects its message, and undoes it. */
#define EXPECT_FAULT(member, value, expected)                                                      \
    do {                                                                                           \
        __typeof__(member) sound = (member);                                                       \
        (member) = (value);                                                                        \
        expect_fault(expected);                                                                    \
        (member) = sound;                                                                          \
    } while (0)

START_TEST(faults_of_the_header)
{
    EXPECT_FAULT(exported.abi, 2, "has plugin ABI version 2, but this library has 1; rebuild");
    EXPECT_FAULT(exported.size, 16, "too small; start it with LXR_PLUGIN_HEADER");
    EXPECT_FAULT(exported.option_size, 0, "too small");
    EXPECT_FAULT(exported.name, "yours", "calls itself \"yours\"");
    EXPECT_FAULT(exported.name, NULL, "calls itself \"\"");
    EXPECT_FAULT(exported.kind, 0, "unknown kind 0");
    EXPECT_FAULT(exported.kind, LXR_KIND_PACING + 1, "unknown kind 11");
    adopt(&exported);
}
END_TEST

START_TEST(internal_kinds_are_tied_to_the_build)
{
    static const lxr_kind internal[] = {LXR_KIND_SPACE,   LXR_KIND_BARRIER, LXR_KIND_IDENTIFY,
                                        LXR_KIND_RECLAIM, LXR_KIND_PLAN,    LXR_KIND_SIZING,
                                        LXR_KIND_PACING};
    static const size_t empty_vtable[64] = {0};
    EXPECT_FAULT(exported.build, LXR_BUILD_ID, "is a trigger, and those use only public headers");
    exported.vtable = empty_vtable;
    for (int i = 0; i < COUNT_OF(internal); i++) {
        exported.kind = internal[i];
        expect_fault("has no build id");
        EXPECT_FAULT(exported.build, "0123", "is from build 0123 of lxr, but the library is from");
        EXPECT_FAULT(exported.build, LXR_BUILD_ID, "has an incomplete vtable; set .");
    }
    exported.kind = LXR_KIND_OBSERVE;
    EXPECT_FAULT(exported.build, "0123", "is from build 0123");
}
END_TEST

START_TEST(faults_of_a_public_vtable)
{
    static const lxr_observer observer = {.size = sizeof observer};
    static const lxr_selector selector = {.size = sizeof selector};
    EXPECT_FAULT(exported.vtable, NULL, "has no vtable");
    EXPECT_FAULT(trigger.size, 0, "has an incomplete vtable; set .size");
    trigger.poll = NULL;
    adopt(&exported);
    EXPECT_FAULT(trigger.epoch, NULL, "set .poll or .epoch");
    EXPECT_FAULT(trigger.size, offsetof(lxr_trigger, epoch), "set .poll or .epoch");
    exported.kind = LXR_KIND_OBSERVE;
    EXPECT_FAULT(exported.vtable, &observer, "set .paused");
    exported.kind = LXR_KIND_SELECT;
    EXPECT_FAULT(exported.vtable, &selector, "set .rank");
}
END_TEST

START_TEST(faults_of_an_option)
{
    lxr_option *option = &options[1];
    EXPECT_FAULT(option->name, "a b", "declares the option \"a b\" wrongly: no file could name it");
    EXPECT_FAULT(option->name, "FIRST", "declared twice");
    EXPECT_FAULT(option->type, 0, "its type is unknown");
    EXPECT_FAULT(option->type, LXR_OPTION_CHOICE, "set .choices");
    EXPECT_FAULT(option->offset, 0, "overlaps \"first\"");
    EXPECT_FAULT(option->offset, 4, "no member of the state");
    EXPECT_FAULT(option->offset, 16, "no member of the state");
    EXPECT_FAULT(option->offset, SIZE_MAX - 7, "no member of the state");
    EXPECT_FAULT(exported.state_bytes, 0, "no member of the state");
    EXPECT_FAULT(option->default_value, NULL, "has no default");
    EXPECT_FAULT(option->default_value, "2", "is not a time");
    EXPECT_FAULT(option->min, "3ms", "out of range");
    EXPECT_FAULT(option->max, "lots", "in its range, \"lots\" is not a time");
}
END_TEST

/* Exactly `bytes` long, so that a sanitizer sees a read beyond; any surplus is not zero. */
static void *resized(const void *elements, size_t count, size_t own_bytes, size_t bytes)
{
    char *copy = pooled_array(&pool, count, bytes);
    memset(copy, 0xFF, count * bytes);
    for (size_t i = 0; i < count; i++)
        memcpy(copy + i * bytes, (const char *)elements + i * own_bytes,
               bytes < own_bytes ? bytes : own_bytes);
    return copy;
}

static lxr_plugin adopt_sized(size_t plugin_bytes, size_t option_bytes, size_t vtable_bytes)
{
    trigger.size = vtable_bytes;
    exported.size = (uint32_t)plugin_bytes;
    exported.option_size = (uint32_t)option_bytes;
    exported.vtable = resized(&trigger, 1, sizeof trigger, vtable_bytes);
    exported.options = resized(options, 3, sizeof *options, option_bytes);
    exported.provides = "something";
    return adopt(resized(&exported, 1, sizeof exported, plugin_bytes));
}

START_TEST(an_older_descriptor_is_extended_with_zeros)
{
    lxr_plugin plugin = adopt_sized(offsetof(lxr_plugin, start), offsetof(lxr_option, min),
                                    offsetof(lxr_trigger, epoch));
    const lxr_trigger *vtable = plugin.vtable;
    ck_assert(!plugin.start && !plugin.provides && vtable->poll == never && !vtable->epoch);
    ck_assert_ptr_null(plugin.options[0].max);
    ck_assert_str_eq(plugin.options[1].default_value, "2ms");
    ck_assert_ptr_null(plugin.options[2].name);
}
END_TEST

START_TEST(a_newer_descriptor_loses_only_its_new_members)
{
    lxr_plugin plugin =
        adopt_sized(sizeof(lxr_plugin) + 64, sizeof(lxr_option) + 24, sizeof(lxr_trigger) + 64);
    ck_assert(((const lxr_trigger *)plugin.vtable)->epoch == never);
    ck_assert_str_eq(plugin.provides, "something");
    ck_assert_str_eq(plugin.options[0].max, "5");
    ck_assert_str_eq(plugin.options[1].default_value, "2ms");
    ck_assert_ptr_null(plugin.options[2].name);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("descriptors", &tests);
    tcase_add_test(tests, faults_of_the_header);
    tcase_add_test(tests, internal_kinds_are_tied_to_the_build);
    tcase_add_test(tests, faults_of_a_public_vtable);
    tcase_add_test(tests, faults_of_an_option);
    tcase_add_test(tests, an_older_descriptor_is_extended_with_zeros);
    tcase_add_test(tests, a_newer_descriptor_loses_only_its_new_members);
    return suite;
}
