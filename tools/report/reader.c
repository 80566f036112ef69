/* Builds a libbabeltrace2 graph: a CTF source for each trace, a muxer that orders their events by
 * time, and a sink that feeds our model. */
#include "report/reader.h"

#include "base/fail.h"
#include "report/decode.h"

#include <errno.h>
#include <fts.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define METADATA_MAGIC 0x75D11D57 /* starts each packet of CTF 1.8 metadata */

struct reader {
    struct trace *trace;
    struct decoder decoder;
    const bt_plugin *ctf;
    const bt_plugin *utils;
    bt_graph *graph;
    const bt_component_filter *muxer;
    size_t source_count;
};

/* Takes the library's pending error, and returns its root cause for the caller to free. */
static char *take_library_error(void)
{
    const bt_error *error = bt_current_thread_take_error();
    const char *cause = "unknown error";
    if (error && bt_error_get_cause_count(error) > 0)
        cause = bt_error_cause_get_message(bt_error_borrow_cause_by_index(error, 0));
    char *text = printable_copy(cause);
    if (error)
        bt_error_release(error);
    return text;
}

/* The names of a trace's folders are no more trusted than its contents. */
static bool fail_to(lxr_error *error, const char *action, const char *subject, const char *cause)
{
    char *shown = printable_copy(subject);
    fail(error, "cannot %s %s: %s", action, shown, cause);
    free(shown);
    return false;
}

static bool fail_in_library(lxr_error *error, const char *action, const char *subject)
{
    char *cause = take_library_error();
    fail_to(error, action, subject, cause);
    free(cause);
    return false;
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

static bool add_muxer_and_sink(struct reader *reader, lxr_error *error)
{
    const bt_component_class_filter *muxer =
        bt_plugin_borrow_filter_component_class_by_name_const(reader->utils, "muxer");
    const bt_component_sink *sink = NULL;
    if (bt_graph_add_filter_component(reader->graph, muxer, "muxer", NULL, BT_LOGGING_LEVEL_NONE,
                                      &reader->muxer) ||
        bt_graph_add_simple_sink_component(reader->graph, "report", NULL, consume, NULL, reader,
                                           &sink) ||
        bt_graph_connect_ports(
            reader->graph, bt_component_filter_borrow_output_port_by_index_const(reader->muxer, 0),
            bt_component_sink_borrow_input_port_by_index_const(sink, 0), NULL))
        return fail_in_library(error, "set up", "Babeltrace 2");
    return true;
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

static bool add_source(struct reader *reader, const char *directory, lxr_error *error)
{
    char name[32];
    snprintf(name, sizeof name, "source-%zu", reader->source_count++);
    const bt_component_class_source *files =
        bt_plugin_borrow_source_component_class_by_name_const(reader->ctf, "fs");
    bt_value *parameters = granted(bt_value_map_create());
    bt_value *inputs = NULL;
    const bt_component_source *source = NULL;
    bool added = !bt_value_map_insert_empty_array_entry(parameters, "inputs", &inputs) &&
                 !bt_value_array_append_string_element(inputs, directory) &&
                 !bt_graph_add_source_component(reader->graph, files, name, parameters,
                                                BT_LOGGING_LEVEL_NONE, &source) &&
                 connect_streams(reader, source);
    bt_value_put_ref(parameters);
    return added || fail_in_library(error, "read the trace in", directory);
}

/* Babeltrace 2.0 spins for ever on a metadata packet that ends early, as a full disk leaves it. */
static bool metadata_is_cut(const char *path, off_t file_bytes)
{
    struct {
        uint32_t magic;
        uint8_t uuid_and_checksum[20];
        uint32_t content_bits;
        uint32_t packet_bits;
    } header;
    FILE *file = fopen(path, "r");
    if (!file)
        return false;
    off_t end = 0;
    while (fseeko(file, end, SEEK_SET) == 0 && fread(&header, sizeof header, 1, file) == 1 &&
           header.magic == METADATA_MAGIC && header.packet_bits >= CHAR_BIT)
        end += header.packet_bits / CHAR_BIT;
    fclose(file);
    return end > file_bytes;
}

static bool add_if_trace(struct reader *reader, const char *directory, lxr_error *error)
{
    char metadata[PATH_MAX];
    struct stat status;
    if (snprintf(metadata, sizeof metadata, "%s/metadata", directory) >= PATH_MAX ||
        stat(metadata, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    if (metadata_is_cut(metadata, status.st_size))
        return fail_to(error, "read the trace in", directory,
                       "its metadata is cut short; copy or record it again");
    return add_source(reader, directory, error);
}

/* LTTng writes a trace per user, per process or per rotation, at various depths. */
static bool add_sources(struct reader *reader, const char *directory, lxr_error *error)
{
    char *roots[] = {(char *)directory, NULL};
    FTS *walk = access(directory, R_OK) ? NULL : fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!walk)
        return fail_to(error, "read", directory, strerror(errno));
    bool added = true;
    for (const FTSENT *entry; added && (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_DNR)
            added = fail_to(error, "read", entry->fts_path, strerror(entry->fts_errno));
        else if (entry->fts_info == FTS_D)
            added = add_if_trace(reader, entry->fts_path, error);
    }
    fts_close(walk);
    return added;
}

static bool run_graph(struct reader *reader, const char *directory, lxr_error *error)
{
    bool whole = reader->source_count == 0 || bt_graph_run(reader->graph) == BT_GRAPH_RUN_STATUS_OK;
    if (reader->trace->event_count > 0) {
        reader->trace->damage = whole ? NULL : take_library_error();
        return true;
    }
    if (!whole)
        return fail_in_library(error, "read the trace in", directory);
    return fail(error,
                "%s holds no lxr events; record them with `lxr trace -o DIR -- PROGRAM`. The "
                "program must collect at least once, with collector.tracepoints not set to no, and "
                "lxr-probes.so and lttng-ust must be installed",
                directory);
}

bool read_trace(const char *directory, struct trace *trace, lxr_error *error)
{
    struct reader reader = {.trace = trace, .graph = granted(bt_graph_create(0))};
    decoder_start(&reader.decoder, &trace->names);
    bool read = find_plugin("ctf", &reader.ctf, error) &&
                find_plugin("utils", &reader.utils, error) && add_muxer_and_sink(&reader, error) &&
                add_sources(&reader, directory, error) && run_graph(&reader, directory, error);
    decoder_free(&reader.decoder);
    bt_graph_put_ref(reader.graph);
    bt_plugin_put_ref(reader.utils);
    bt_plugin_put_ref(reader.ctf);
    return read;
}
