/* Reads an INI file through inih.
 *
 * inih cuts long lines and names, joins indented lines, and treats comments by process-wide
 * switches that belong to the host program. So the reader holds the text back, and feeds inih each
 * line's punctuation with a letter standing in for each piece of text: `[n]` or `n=v`. No switch
 * changes how such a line parses. Nor does any build option, which matters because the shared
 * library calls the program's own inih if that exports one. Most builds of inih report no headers,
 * so the reader follows each with a pair of its own. */
#include "base/fail.h"
#include "config/script.h"
#include "config/source_file.h"
#include "config/text.h"

#include <ini.h>
#include <string.h>

#define HEADER_PROBE "h"

enum { FEEDS_PER_LINE = 2 }; /* the line, then a probe or a blank */

struct reader {
    struct script *script;
    const struct ini_source *source;
    lxr_error *error;
    char *unread;
    unsigned feeds;
    unsigned unanswered; /* pairs that were fed and did not come back */
    unsigned failed_line;

    const char *section;
    bool is_header; /* these three describe the current line */
    char *name;
    char *rest;
};

static unsigned line_of_feed(unsigned feed)
{
    return (feed + FEEDS_PER_LINE - 1) / FEEDS_PER_LINE;
}

static bool starts_comment(const char *at)
{
    return *at == ';' || *at == '#';
}

/* Splits the next line at its punctuation, and returns what stands in for it. */
static const char *mask_line(struct reader *reader)
{
    char *line = skip_blanks(strsep(&reader->unread, "\n"));
    reader->is_header = *line == '[';
    if (!*line || starts_comment(line))
        return "\n";
    reader->unanswered++;
    reader->name = line + reader->is_header;
    char *mark = reader->name + strcspn(reader->name, reader->is_header ? "];#" : "=:;#");
    bool complete = *mark && !starts_comment(mark);
    reader->rest = complete ? skip_blanks(mark + 1) : mark;
    *mark = '\0';
    reader->name = trim_blanks(reader->name);
    if (reader->is_header)
        return complete ? "[n]\n" : "[n\n";
    return complete ? "n=v\n" : "n\n";
}

static char *feed(char *buffer, int buffer_bytes, void *stream)
{
    struct reader *reader = stream;
    bool starts_line = reader->feeds % FEEDS_PER_LINE == 0;
    if (reader->failed_line || (starts_line && !reader->unread))
        return NULL;
    reader->feeds++;
    const char *probe = reader->is_header ? HEADER_PROBE "=\n" : "\n";
    (void)snprintf(buffer, (size_t)buffer_bytes, "%s", starts_line ? mask_line(reader) : probe);
    return buffer;
}

static bool fail_syntax(lxr_error *error)
{
    return fail(error, "expected \"[section]\" or \"key = value\"; complete the line, or start it "
                       "with \";\" if it is a comment");
}

/* A comment starts the value or follows a blank. */
static char *without_comment(char *value)
{
    char *at = value;
    while (*at && !starts_comment(at)) {
        while (*at && !blank_bytes(at))
            at++;
        at = skip_blanks(at);
    }
    *at = '\0';
    return trim_blanks(value);
}

static bool take_header(struct reader *reader, struct statement *statement)
{
    if (*reader->rest && !starts_comment(reader->rest))
        return fail(reader->error, "\"%.60s\" follows the header; give it a line of its own",
                    reader->rest);
    statement->section = reader->section = reader->name;
    return true;
}

static bool take_pair(struct reader *reader, struct statement *statement)
{
    if (!*reader->name)
        return fail_syntax(reader->error);
    if (!reader->section)
        return fail(reader->error,
                    "\"%.60s\" stands before any section; put a header such as [heap] or "
                    "[collector] above it",
                    reader->name);
    statement->section = reader->section;
    script_take_key(statement, reader->name);
    char *after_quotes;
    if (!script_unquote(statement, reader->rest, ";#", &after_quotes, reader->error))
        return false;
    if (!after_quotes)
        statement->value = without_comment(reader->rest);
    return true;
}

static bool take_line(struct reader *reader, bool is_header)
{
    struct statement statement = {.directory = reader->source->directory, .value = ""};
    if (!(is_header ? take_header(reader, &statement) : take_pair(reader, &statement)))
        return false;
    if (!utf8_is_valid(reader->name) || !utf8_is_valid(statement.value))
        return fail(reader->error, "text outside a comment is in an unknown encoding; save the "
                                   "file as UTF-8");
    statement.place = pooled_format(reader->script->pool, "%s:%u", reader->source->name,
                                    line_of_feed(reader->feeds));
    return statement.place && script_add(reader->script, statement, reader->error);
}

static int handle(void *user, const char *section, const char *name, const char *value)
{
    (void)section;
    struct reader *reader = user;
    if (!name)
        return true; /* a header, from an inih built with INI_CALL_HANDLER_ON_NEW_SECTION */
    reader->unanswered--;
    if (!value)
        return false;
    bool taken = take_line(reader, strcmp(name, HEADER_PROBE) == 0);
    if (!taken)
        reader->failed_line = line_of_feed(reader->feeds);
    return taken;
}

bool script_read_ini(struct script *script, const struct ini_source *source, lxr_error *error)
{
    struct reader reader = {.script = script, .source = source, .error = error};
    reader.unread = source_decode(script->pool, source, error);
    if (!reader.unread)
        return false;
    script->layers++;
    int first_bad_feed = ini_parse_stream(feed, &reader, handle, &reader);
    if (first_bad_feed < 0) {
        script->pool->exhausted = true;
        return false;
    }
    if (first_bad_feed == 0)
        return reader.unanswered == 0 ||
               fail(error, "%s: inih skipped a line; check the program's ini_* variables",
                    source->name);
    unsigned line = line_of_feed((unsigned)first_bad_feed);
    if (line != reader.failed_line || (reader.is_header && first_bad_feed % FEEDS_PER_LINE))
        fail_syntax(error);
    return fail_within(error, "%s:%u: ", source->name, line);
}
