/* Builds a libbabeltrace2 graph: a CTF source for each trace, a muxer that orders their events by
 * time, and a sink that feeds our model. */
#include "report/reader.h"

#include "base/fail.h"
#include "report/decode.h"
#include "report/folders.h"
#include "report/guard.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The folders that hold parts of one trace, such as the snapshots of a session. A single source
 * reads them all, and takes only once a packet that several of them hold. */
struct source {
    char *identity; /* NULL if the trace has none */
    const char *first_path;
    bt_value *parameters;
    bt_value *inputs; /* within them */
};

struct reader {
    struct trace *trace;
    struct guard *guard;
    struct decoder decoder;
    const bt_plugin *ctf;
    const bt_plugin *utils;
    LIST(struct source) sources;
    bt_graph *graph;
    const bt_component_filter *muxer;
};

/* Takes the library's pending error, and describes its root cause for the caller to free. */
static char *library_problem(void)
{
    const bt_error *error = bt_current_thread_take_error();
    const char *cause = "unknown error";
    if (error && bt_error_get_cause_count(error) > 0)
        cause = bt_error_cause_get_message(bt_error_borrow_cause_by_index(error, 0));
    char *shown = printable_copy(cause);
    char *problem = formatted("it is damaged, or in another format (Babeltrace says: %s)", shown);
    free(shown);
    if (error)
        bt_error_release(error);
    return problem;
}

static bool fail_in_library(lxr_error *error, const char *folder)
{
    char *problem = library_problem();
    fail_to_read(error, folder, problem);
    free(problem);
    return false;
}

static bool may_open(struct reader *reader, const char *folder, size_t traces, lxr_error *error)
{
    const char *problem = guard_step(reader->guard, traces);
    return !problem || fail_to_read(error, folder, problem);
}

static void take_message(struct reader *reader, const bt_message *message)
{
    struct event event;
    uint64_t count = 0;
    switch (bt_message_get_type(message)) {
    case BT_MESSAGE_TYPE_EVENT:
        if (decode(&reader->decoder, message, &event))
            trace_add(reader->trace, &event);
        break;
    case BT_MESSAGE_TYPE_DISCARDED_EVENTS:
        reader->trace->lost_events +=
            bt_message_discarded_events_get_count(message, &count) ? count : 1;
        break;
    case BT_MESSAGE_TYPE_DISCARDED_PACKETS:
        reader->trace->lost_packets +=
            bt_message_discarded_packets_get_count(message, &count) ? count : 1;
        break;
    default:
        break;
    }
}

static bt_graph_simple_sink_component_consume_func_status consume(bt_message_iterator *iterator,
                                                                  void *reader)
{
    bt_message_array_const messages = NULL;
    uint64_t count = 0;
    switch (bt_message_iterator_next(iterator, &messages, &count)) {
    case BT_MESSAGE_ITERATOR_NEXT_STATUS_OK:
        break;
    case BT_MESSAGE_ITERATOR_NEXT_STATUS_END:
        return BT_GRAPH_SIMPLE_SINK_COMPONENT_CONSUME_FUNC_STATUS_END;
    default:
        return BT_GRAPH_SIMPLE_SINK_COMPONENT_CONSUME_FUNC_STATUS_ERROR;
    }
    for (uint64_t i = 0; i < count; i++) {
        take_message(reader, messages[i]);
        bt_message_put_ref(messages[i]);
    }
    return BT_GRAPH_SIMPLE_SINK_COMPONENT_CONSUME_FUNC_STATUS_OK;
}

static bool find_plugin(const char *name, const bt_plugin **plugin, lxr_error *error)
{
    if (bt_plugin_find(name, BT_TRUE, BT_FALSE, BT_TRUE, BT_TRUE, BT_FALSE, plugin) ==
        BT_PLUGIN_FIND_STATUS_OK)
        return true;
    bt_current_thread_clear_error();
    return fail(error, "Babeltrace 2 lacks its \"%s\" plugin; reinstall libbabeltrace2", name);
}

static const bt_component_class_source *source_class(const struct reader *reader)
{
    return bt_plugin_borrow_source_component_class_by_name_const(reader->ctf, "fs");
}

static const bt_component_class_filter *muxer_class(const struct reader *reader)
{
    return bt_plugin_borrow_filter_component_class_by_name_const(reader->utils, "muxer");
}

/* Returns what the parts of one trace have in common, for the caller to free. Returns NULL if there
 * is nothing, or if the folder is unreadable, which its source will then explain. */
static char *identity_of(const struct reader *reader, const char *folder)
{
    bt_value *question = granted(bt_value_map_create());
    bt_value_map_insert_string_entry(question, "type", "directory");
    bt_value_map_insert_string_entry(question, "input", folder);
    bt_query_executor *query = granted(bt_query_executor_create(
        bt_component_class_source_as_component_class_const(source_class(reader)),
        "babeltrace.support-info", question));
    const bt_value *answer = NULL;
    const bt_value *group = NULL;
    if (bt_query_executor_query(query, &answer) == BT_QUERY_EXECUTOR_QUERY_STATUS_OK &&
        bt_value_is_map(answer))
        group = bt_value_map_borrow_entry_value_const(answer, "group");
    bt_current_thread_clear_error();
    char *identity =
        group && bt_value_is_string(group) ? granted(strdup(bt_value_string_get(group))) : NULL;
    bt_value_put_ref(answer);
    bt_query_executor_put_ref(query);
    bt_value_put_ref(question);
    return identity;
}

static struct source *source_for(struct reader *reader, const char *folder)
{
    struct source source = {.identity = identity_of(reader, folder), .first_path = folder};
    for (size_t i = 0; source.identity && i < reader->sources.count; i++) {
        struct source *known = &reader->sources.items[i];
        if (known->identity && strcmp(known->identity, source.identity) == 0) {
            free(source.identity);
            return known;
        }
    }
    source.parameters = granted(bt_value_map_create());
    bt_value_map_insert_empty_array_entry(source.parameters, "inputs", &source.inputs);
    granted(source.inputs);
    LIST_ADD(reader->sources, source);
    return &reader->sources.items[reader->sources.count - 1];
}

static bool group_folders(struct reader *reader, const struct folders *folders, lxr_error *error)
{
    for (size_t i = 0; i < folders->paths.count; i++) {
        const char *folder = folders->paths.items[i];
        if (!may_open(reader, folder, 1, error))
            return false;
        if (bt_value_array_append_string_element(source_for(reader, folder)->inputs, folder))
            granted(NULL);
    }
    return true;
}

/* CTF 2 needs version 1 of the message protocol, which Babeltrace 2.0 lacks. So the graph takes the
 * latest version that all its components know. */
static bool create_graph(struct reader *reader)
{
    bt_component_descriptor_set *components = granted(bt_component_descriptor_set_create());
    bool failed = bt_component_descriptor_set_add_descriptor(
        components, bt_component_class_filter_as_component_class_const(muxer_class(reader)), NULL);
    for (size_t i = 0; !failed && i < reader->sources.count; i++)
        failed = bt_component_descriptor_set_add_descriptor(
            components, bt_component_class_source_as_component_class_const(source_class(reader)),
            reader->sources.items[i].parameters);
    uint64_t version = 0;
    if (!failed &&
        !bt_get_greatest_operative_mip_version(components, BT_LOGGING_LEVEL_NONE, &version))
        reader->graph = bt_graph_create(version);
    bt_component_descriptor_set_put_ref(components);
    return reader->graph != NULL;
}

static bool add_muxer_and_sink(struct reader *reader)
{
    const bt_component_sink *sink = NULL;
    return !bt_graph_add_filter_component(reader->graph, muxer_class(reader), "muxer", NULL,
                                          BT_LOGGING_LEVEL_NONE, &reader->muxer) &&
           !bt_graph_add_simple_sink_component(reader->graph, "report", NULL, consume, NULL, reader,
                                               &sink) &&
           !bt_graph_connect_ports(
               reader->graph,
               bt_component_filter_borrow_output_port_by_index_const(reader->muxer, 0),
               bt_component_sink_borrow_input_port_by_index_const(sink, 0), NULL);
}

/* The muxer keeps its last input free. */
static bool connect_streams(struct reader *reader, const bt_component_source *source)
{
    for (uint64_t i = 0; i < bt_component_source_get_output_port_count(source); i++) {
        uint64_t last = bt_component_filter_get_input_port_count(reader->muxer) - 1;
        if (bt_graph_connect_ports(
                reader->graph, bt_component_source_borrow_output_port_by_index_const(source, i),
                bt_component_filter_borrow_input_port_by_index_const(reader->muxer, last), NULL))
            return false;
    }
    return true;
}

static bool add_source(struct reader *reader, size_t index, lxr_error *error)
{
    const struct source *source = &reader->sources.items[index];
    char name[32];
    snprintf(name, sizeof name, "source-%zu", index);
    const bt_component_source *component = NULL;
    if (!may_open(reader, source->first_path, bt_value_array_get_length(source->inputs), error))
        return false;
    return (!bt_graph_add_source_component(reader->graph, source_class(reader), name,
                                           source->parameters, BT_LOGGING_LEVEL_NONE, &component) &&
            connect_streams(reader, component)) ||
           fail_in_library(error, source->first_path);
}

static bool build_graph(struct reader *reader, const char *directory, const struct folders *folders,
                        lxr_error *error)
{
    if (!find_plugin("ctf", &reader->ctf, error) || !find_plugin("utils", &reader->utils, error) ||
        !group_folders(reader, folders, error) ||
        !may_open(reader, directory, folders->paths.count, error))
        return false;
    if (!create_graph(reader) || !add_muxer_and_sink(reader))
        return fail_in_library(error, directory);
    for (size_t i = 0; i < reader->sources.count; i++)
        if (!add_source(reader, i, error))
            return false;
    return true;
}

/* Returns why it stopped before the end, for the caller to free; or NULL. */
static char *run_graph(struct reader *reader)
{
    for (;;) {
        const char *problem = guard_step(reader->guard, 0);
        if (problem)
            return granted(strdup(problem));
        bt_graph_run_once_status status = bt_graph_run_once(reader->graph);
        if (status == BT_GRAPH_RUN_ONCE_STATUS_END)
            return NULL;
        if (status != BT_GRAPH_RUN_ONCE_STATUS_OK)
            return library_problem();
    }
}

static bool explain_emptiness(const struct reader *reader, const char *directory, lxr_error *error)
{
    if (reader->trace->damage)
        return fail_to_read(error, directory, reader->trace->damage);
    if (reader->trace->is_live)
        return fail(error,
                    "%s holds no lxr events yet, and its session is still open; " LIVE_REMEDY,
                    directory);
    if (reader->decoder.foreign)
        return fail(
            error,
            "%s holds no lxr events, only others such as \"%.100s\"; add them to its session "
            "with `lttng enable-event -u 'lxr:*'`",
            directory, reader->decoder.foreign->text);
    return fail(error,
                "%s holds no lxr events%s; record them with `lxr trace -o DIR -- PROGRAM`. The "
                "program must create a heap or, if it was running already, pause, with "
                "collector.tracepoints not set to no, and "
                "lxr-probes.so and lttng-ust must be installed",
                directory, reader->sources.count ? "" : ", nor any LTTng trace");
}

static void reader_free(struct reader *reader)
{
    decoder_free(&reader->decoder);
    bt_graph_put_ref(reader->graph);
    for (size_t i = 0; i < reader->sources.count; i++) {
        free(reader->sources.items[i].identity);
        bt_value_put_ref(reader->sources.items[i].parameters);
    }
    free(reader->sources.items);
    bt_plugin_put_ref(reader->utils);
    bt_plugin_put_ref(reader->ctf);
}

static bool read_folders(const char *directory, const struct folders *folders, struct trace *trace,
                         lxr_error *error)
{
    struct reader reader = {.trace = trace, .guard = guard_begin(error)};
    if (!reader.guard)
        return false;
    decoder_start(&reader.decoder, &trace->names);
    bool built = build_graph(&reader, directory, folders, error);
    if (built && reader.sources.count > 0)
        trace->damage = run_graph(&reader);
    guard_end(reader.guard);
    bool read = built && (trace->event_count > 0 || explain_emptiness(&reader, directory, error));
    reader_free(&reader);
    return read;
}

bool read_trace(const char *directory, struct window window, struct trace *trace, lxr_error *error)
{
    struct folders folders = {0};
    bool found = folders_find(&folders, directory, error);
    trace->is_live = folders.are_live;
    bool read = found && read_folders(directory, &folders, trace, error);
    folders_free(&folders);
    return read && trace_crop(trace, window, error);
}
