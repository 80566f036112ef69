/* Ports, and UTF-8. Every port carries both bytes and text. */
#include "runtime.h"

#include <errno.h>
#include <string.h>

enum { FIRST_BUFFER_BYTES = 48, MAX_UTF8_BYTES = 4, REPLACEMENT_CHARACTER = 0xfffd };

static value make_port(FILE *file, value buffer, bool is_input)
{
    struct port *port = allocate(PORT, sizeof *port);
    port->file = file;
    port->position = 0;
    port->line = 1;
    port->peeked = EOF;
    port->is_input = is_input;
    port->is_open = true;
    port->buffer = buffer;
    return (value)port;
}

value file_port(FILE *file, bool is_input)
{
    return make_port(file, FALSE, is_input);
}

value open_file(const char *path, bool is_input)
{
    FILE *file = fopen(path, is_input ? "r" : "w");
    if (!file)
        fail(ABSENT, "cannot open %s: %s", path, strerror(errno));
    return file_port(file, is_input);
}

struct port *expect_port(const char *who, value v, bool is_input)
{
    struct port *port = AS(port, expect(who, v, PORT));
    if (port->is_input != is_input || !port->is_open)
        fail(ABSENT, "%s: not an open %s port", who, is_input ? "input" : "output");
    return port;
}

void close_port(struct port *port)
{
    FILE *file = port->file;
    port->is_open = false;
    port->file = NULL;
    bool is_standard = file == stdin || file == stdout || file == stderr;
    if (file && !is_standard && fclose(file) != 0)
        fail(ABSENT, "close-port: %s", strerror(errno));
}

static int read_byte(struct port *port)
{
    if (port->file) {
        int byte = getc_unlocked(port->file);
        if (byte == EOF && ferror(port->file))
            fail(ABSENT, "cannot read: %s", strerror(errno));
        return byte;
    }
    const struct bytevector *buffer = AS(bytevector, port->buffer);
    return port->position < buffer->length ? buffer->bytes[port->position++] : EOF;
}

static int peek_byte(struct port *port)
{
    int byte = read_byte(port);
    if (byte != EOF && port->file)
        ungetc(byte, port->file);
    else if (byte != EOF)
        port->position--;
    return byte;
}

static int32_t decode(struct port *port)
{
    int32_t code = read_byte(port);
    if (code < 0x80)
        return code;
    if (code < 0xc2 || code > 0xf4)
        return REPLACEMENT_CHARACTER;
    int following = 1 + (code >= 0xe0) + (code >= 0xf0);
    for (code &= 0x3f >> following; following > 0; following--) {
        if ((peek_byte(port) & 0xc0) != 0x80)
            return REPLACEMENT_CHARACTER;
        code = code << 6 | (read_byte(port) & 0x3f);
    }
    return code;
}

/* Returns the number of bytes. */
static size_t encode(uint32_t code, uint8_t *bytes)
{
    size_t count = 1U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (size_t i = count - 1; i > 0; i--, code >>= 6)
        bytes[i] = 0x80 | (code & 0x3f);
    bytes[0] = (uint8_t)(count > 1 ? 0xff00U >> count | code : code);
    return count;
}

int32_t peek_character(struct port *port)
{
    if (port->peeked == EOF)
        port->peeked = decode(port);
    return port->peeked;
}

int32_t read_character(struct port *port)
{
    int32_t code = peek_character(port);
    port->peeked = EOF;
    port->line += code == '\n';
    return code;
}

static value resized(const uint8_t *bytes, size_t count, size_t length)
{
    value fresh = make_sequence(BYTEVECTOR, length);
    memcpy(AS(bytevector, fresh)->bytes, bytes, count);
    return fresh;
}

static void write_byte(struct port *port, uint8_t byte)
{
    if (port->file) {
        if (putc_unlocked(byte, port->file) == EOF)
            fail(ABSENT, "cannot write: %s", strerror(errno));
        return;
    }
    const struct bytevector *buffer = AS(bytevector, port->buffer);
    if (port->position == buffer->length)
        store(port, &port->buffer, resized(buffer->bytes, buffer->length, 2 * buffer->length));
    AS(bytevector, port->buffer)->bytes[port->position++] = byte;
}

static void write_character(struct port *port, uint32_t code)
{
    uint8_t bytes[MAX_UTF8_BYTES];
    size_t count = encode(code, bytes);
    for (size_t i = 0; i < count; i++)
        write_byte(port, bytes[i]);
}

static value decode_all(value bytevector)
{
    struct port port = {.buffer = bytevector};
    size_t length = 0;
    while (decode(&port) != EOF)
        length++;
    value string = make_sequence(STRING, length);
    port.position = 0;
    for (size_t i = 0; i < length; i++)
        AS(string, string)->characters[i] = (uint32_t)decode(&port);
    return string;
}

value string_from_utf8(const char *text)
{
    return decode_all(resized((const uint8_t *)text, strlen(text), strlen(text)));
}

const char *utf8_of(value text)
{
    const struct string *string = AS(string, text);
    value buffer = make_sequence(BYTEVECTOR, string->length * MAX_UTF8_BYTES + 1);
    uint8_t *end = AS(bytevector, buffer)->bytes;
    for (size_t i = 0; i < string->length; i++)
        end += encode(string->characters[i], end);
    *end = 0;
    return (const char *)AS(bytevector, buffer)->bytes;
}

const char *expect_path(const char *who, value v)
{
    if (holds_nul(expect(who, v, STRING)))
        fail(ABSENT, "cannot use a file name that holds a null character");
    return utf8_of(v);
}

BUILTIN(standard_port)
{
    FILE *files[] = {stdin, stdout, stderr};
    FILE *file = files[expect_index("standard port", arguments[0], COUNT_OF(files))];
    return file_port(file, file == stdin);
}

BUILTIN(builtin_open_file)
{
    return open_file(expect_path("open", arguments[0]), arguments[1] != FALSE);
}

BUILTIN(open_input_bytevector)
{
    return make_port(NULL, expect("open-input-bytevector", arguments[0], BYTEVECTOR), true);
}

BUILTIN(open_output_bytevector)
{
    return make_port(NULL, make_sequence(BYTEVECTOR, FIRST_BUFFER_BYTES), false);
}

BUILTIN(get_output_bytevector)
{
    const struct port *port = AS(port, expect("get-output", arguments[0], PORT));
    if (port->is_input || port->buffer == FALSE)
        fail(ABSENT, "get-output: not a string or bytevector output port");
    return resized(AS(bytevector, port->buffer)->bytes, port->position, port->position);
}

BUILTIN(decode_utf8)
{
    return decode_all(expect("utf8->string", arguments[0], BYTEVECTOR));
}

BUILTIN(builtin_close_port)
{
    close_port(AS(port, expect("close-port", arguments[0], PORT)));
    return UNSPECIFIED;
}

BUILTIN(is_input_port)
{
    return boolean(is(arguments[0], PORT) && AS(port, arguments[0])->is_input);
}

BUILTIN(is_output_port)
{
    return boolean(is(arguments[0], PORT) && !AS(port, arguments[0])->is_input);
}

BUILTIN(is_open_port)
{
    return boolean(AS(port, expect("port-open?", arguments[0], PORT))->is_open);
}

BUILTIN(eof_object)
{
    return END_OF_FILE;
}

#define INPUT(function, name, read, convert)                                                       \
    BUILTIN(function)                                                                              \
    {                                                                                              \
        int32_t next = read(expect_port(name, arguments[0], true));                                \
        return next == EOF ? END_OF_FILE : convert((uint32_t)next);                                \
    }
INPUT(read_char, "read-char", read_character, character)
INPUT(peek_char, "peek-char", peek_character, character)
INPUT(read_u8, "read-u8", read_byte, fixnum)
INPUT(peek_u8, "peek-u8", peek_byte, fixnum)

/* Writes a byte, a character or a string. */
BUILTIN(put)
{
    struct port *port = expect_port("write", arguments[1], false);
    value item = arguments[0];
    if (is(item, STRING))
        for (size_t i = 0; i < AS(string, item)->length; i++)
            write_character(port, AS(string, item)->characters[i]);
    else if (is_character(item))
        write_character(port, character_of(item));
    else
        write_byte(port, (uint8_t)expect_index("write-u8", item, 256));
    return UNSPECIFIED;
}

BUILTIN(flush)
{
    FILE *file = expect_port("flush-output-port", arguments[0], false)->file;
    if (file && fflush(file) != 0)
        fail(ABSENT, "cannot write: %s", strerror(errno));
    return UNSPECIFIED;
}

const struct builtin port_builtins[] = {
    {"%standard-port", standard_port, 1, 1},
    {"%open-file", builtin_open_file, 2, 2},
    {"open-input-bytevector", open_input_bytevector, 1, 1},
    {"open-output-bytevector", open_output_bytevector, 0, 0},
    {"get-output-bytevector", get_output_bytevector, 1, 1},
    {"%decode-utf8", decode_utf8, 1, 1},
    {"close-port", builtin_close_port, 1, 1},
    {"input-port?", is_input_port, 1, 1},
    {"output-port?", is_output_port, 1, 1},
    {"%port-open?", is_open_port, 1, 1},
    {"eof-object", eof_object, 0, 0},
    {"%read-char", read_char, 1, 1},
    {"%peek-char", peek_char, 1, 1},
    {"%read-u8", read_u8, 1, 1},
    {"%peek-u8", peek_u8, 1, 1},
    {"%put", put, 2, 2},
    {"%flush", flush, 1, 1},
    {0},
};
