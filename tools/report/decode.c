/* Finds fields by name and type, once per event class, so that the traces of other releases, with
 * more or fewer fields in any order, read as fast as today's. */
#include "report/decode.h"

#include "probes/epoch_stats.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

enum field_type { FIELD_UNUSABLE, FIELD_UNSIGNED, FIELD_SIGNED, FIELD_REAL, FIELD_STRING };

struct field {
    const char *name;
    enum field_type type;
    size_t offset; /* in struct event */
};

#define INTEGER_FIELD(member) {#member, FIELD_UNSIGNED, offsetof(struct event, member)},
#define STRING_FIELD(member) {#member, FIELD_STRING, offsetof(struct event, member)},
#define STATS_FIELD(member) {#member, FIELD_UNSIGNED, offsetof(struct event, stats.member)},
static const struct field wanted[] = {{"value", FIELD_REAL, offsetof(struct event, value)},
                                      EVENT_INTEGERS(INTEGER_FIELD) EVENT_STRINGS(STRING_FIELD)
                                          EPOCH_STATS(STATS_FIELD)};
enum { WANTED_COUNT = sizeof wanted / sizeof *wanted };

/* Where one event class keeps the wanted fields. */
struct layout {
    const bt_event_class *event_class;
    enum event_type type;
    size_t count;
    struct member {
        uint64_t index;
        enum field_type type;
        size_t offset;
    } members[WANTED_COUNT];
};

static enum event_type type_of_event(const bt_event_class *event_class)
{
    static const char *const names[] = {
        [EVENT_PAUSE_BEGIN] = "lxr:pause_begin",
        [EVENT_PAUSE_END] = "lxr:pause_end",
        [EVENT_PHASE_BEGIN] = "lxr:phase_begin",
        [EVENT_PHASE_END] = "lxr:phase_end",
        [EVENT_TRIGGER] = "lxr:trigger",
        [EVENT_EPOCH] = "lxr:epoch",
        [EVENT_VALUE] = "lxr:value",
        [EVENT_RECONFIGURE] = "lxr:reconfigure",
        [EVENT_LATE_THREAD] = "lxr:late_thread",
        [EVENT_PAUSE_CANCEL] = "lxr:pause_cancel",
        [EVENT_ALLOCATION_FAILURE] = "lxr:allocation_failure",
        [EVENT_USAGE] = "lxr:usage",
        [EVENT_CONFIG] = "lxr:config",
        [EVENT_SAMPLE] = "lxr:sample",
        [EVENT_SURVIVOR] = "lxr:survivor",
    };
    const char *name = bt_event_class_get_name(event_class);
    const bt_stream_class *stream = bt_event_class_borrow_stream_class_const(event_class);
    if (!name || !bt_event_class_borrow_payload_field_class_const(event_class) ||
        !bt_stream_class_borrow_default_clock_class_const(stream))
        return EVENT_OTHER;
    for (size_t type = EVENT_OTHER + 1; type < sizeof names / sizeof *names; type++)
        if (strcmp(name, names[type]) == 0)
            return (enum event_type)type;
    return EVENT_OTHER;
}

static enum field_type type_of_field(const bt_field_class *field_class)
{
    bt_field_class_type type = bt_field_class_get_type(field_class);
    if (bt_field_class_type_is(type, BT_FIELD_CLASS_TYPE_UNSIGNED_INTEGER))
        return FIELD_UNSIGNED;
    if (bt_field_class_type_is(type, BT_FIELD_CLASS_TYPE_SIGNED_INTEGER))
        return FIELD_SIGNED;
    if (type == BT_FIELD_CLASS_TYPE_DOUBLE_PRECISION_REAL)
        return FIELD_REAL;
    return type == BT_FIELD_CLASS_TYPE_STRING ? FIELD_STRING : FIELD_UNUSABLE;
}

static void find_members(struct layout *layout, const bt_field_class *payload)
{
    uint64_t count = bt_field_class_structure_get_member_count(payload);
    for (uint64_t index = 0; index < count && layout->count < WANTED_COUNT; index++) {
        const bt_field_class_structure_member *member =
            bt_field_class_structure_borrow_member_by_index_const(payload, index);
        const char *name = bt_field_class_structure_member_get_name(member);
        enum field_type type =
            type_of_field(bt_field_class_structure_member_borrow_field_class_const(member));
        enum field_type stored_as = type == FIELD_SIGNED ? FIELD_UNSIGNED : type;
        for (const struct field *field = wanted; field < wanted + WANTED_COUNT; field++)
            if (field->type == stored_as && strcmp(field->name, name) == 0)
                layout->members[layout->count++] = (struct member){index, type, field->offset};
    }
}

/* A layout starts with its class, so a pointer to a class pointer serves as the key. */
static int compare_classes(const void *left, const void *right)
{
    uintptr_t left_class = (uintptr_t)(*(const bt_event_class *const *)left);
    uintptr_t right_class = (uintptr_t)(*(const bt_event_class *const *)right);
    return (left_class > right_class) - (left_class < right_class);
}

static const struct layout *layout_of(struct decoder *decoder, const bt_event_class *event_class)
{
    struct layout *const *found = tfind(&event_class, &decoder->layouts, compare_classes);
    if (found)
        return *found;

    struct layout *layout = allocate(1, sizeof *layout);
    bt_event_class_get_ref(event_class); /* keeps its address from being reused */
    layout->event_class = event_class;
    layout->type = type_of_event(event_class);
    if (layout->type != EVENT_OTHER)
        find_members(layout, bt_event_class_borrow_payload_field_class_const(event_class));
    granted(tsearch(layout, &decoder->layouts, compare_classes));
    return layout;
}

/* Babeltrace 2.0 reuses fields, and leaves the previous text in one that is now empty. */
static const char *text_of(const bt_field *field)
{
    return bt_field_string_get_length(field) ? bt_field_string_get_value(field) : "";
}

static void read_field(struct names *names, const bt_field *field, enum field_type type, void *to)
{
    if (type == FIELD_UNSIGNED)
        *(uint64_t *)to = bt_field_integer_unsigned_get_value(field);
    else if (type == FIELD_SIGNED)
        *(uint64_t *)to = (uint64_t)bt_field_integer_signed_get_value(field);
    else if (type == FIELD_REAL)
        *(double *)to = bt_field_real_double_precision_get_value(field);
    else
        *(const struct name **)to = names_intern(names, text_of(field));
}

static uint64_t time_ns_of(const bt_message *message)
{
    int64_t time_ns = 0;
    const bt_clock_snapshot *time = bt_message_event_borrow_default_clock_snapshot_const(message);
    if (bt_clock_snapshot_get_ns_from_origin(time, &time_ns) !=
        BT_CLOCK_SNAPSHOT_GET_NS_FROM_ORIGIN_STATUS_OK)
        bt_current_thread_clear_error();
    return time_ns > 0 ? (uint64_t)time_ns : 0;
}

void decoder_start(struct decoder *decoder, struct names *names)
{
    *decoder = (struct decoder){.names = names};
#define START_EMPTY(member) decoder->blank.member = names_intern(names, "");
    EVENT_STRINGS(START_EMPTY)
}

bool decode(struct decoder *decoder, const bt_message *message, struct event *event)
{
    const bt_event *source = bt_message_event_borrow_event_const(message);
    const struct layout *layout = layout_of(decoder, bt_event_borrow_class_const(source));
    if (layout->type == EVENT_OTHER) {
        const char *name = bt_event_class_get_name(layout->event_class);
        if (!decoder->foreign)
            decoder->foreign = names_intern(decoder->names, name ? name : "");
        return false;
    }

    *event = decoder->blank;
    event->what = layout->type;
    event->time_ns = time_ns_of(message);
    const bt_field *payload = bt_event_borrow_payload_field_const(source);
    for (size_t i = 0; i < layout->count; i++) {
        const struct member *member = &layout->members[i];
        read_field(decoder->names,
                   bt_field_structure_borrow_member_field_by_index_const(payload, member->index),
                   member->type, (char *)event + member->offset);
    }
    return true;
}

static void free_layout(void *layout)
{
    bt_event_class_put_ref(((struct layout *)layout)->event_class);
    free(layout);
}

void decoder_free(struct decoder *decoder)
{
    tdestroy(decoder->layouts, free_layout);
}
