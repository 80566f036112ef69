/* The reader, for programs and for `read`. */
#include "runtime.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wctype.h>

/* Tokens that are no data. */
#define CLOSE CONSTANT(6)
#define DOT CONSTANT(7)

struct reader {
    struct port *port;
    const char *source;
    size_t depth;
};

static const struct {
    const char *name;
    uint32_t code;
} character_names[] = {{"alarm", 7},     {"backspace", 8}, {"delete", 127},
                       {"escape", 27},   {"null", 0},      {"newline", '\n'},
                       {"return", '\r'}, {"space", ' '},   {"tab", '\t'}};

static value read_token(struct reader *reader);

static _Noreturn void reject(const struct reader *reader, const char *cause, const char *text)
{
    fail(ABSENT, "read: %s:%zu: %s%s", reader->source, reader->port->line, cause, text);
}

static bool is_one_of(int32_t code, const char *set)
{
    return code > 0 && code < 0x80 && strchr(set, code);
}

static bool accept(struct reader *reader, int32_t code)
{
    if (peek_character(reader->port) != code)
        return false;
    read_character(reader->port);
    return true;
}

static int32_t read_within(struct reader *reader, const char *what)
{
    int32_t code = read_character(reader->port);
    if (code == EOF)
        reject(reader, "the input ends inside ", what);
    return code;
}

static value string_of_reversed(value characters)
{
    return list_to_sequence(STRING, reverse_onto(characters, NIL));
}

/* Reads from `first`, which is already taken, up to a delimiter. */
static value read_word(struct reader *reader, int32_t first)
{
    value characters = cons(character((uint32_t)first), NIL);
    for (;;) {
        int32_t next = peek_character(reader->port);
        if (next == EOF || iswspace((wint_t)next) || is_one_of(next, "()[]\";|"))
            return string_of_reversed(characters);
        characters = cons(character((uint32_t)read_character(reader->port)), characters);
    }
}

/* For a word that is parsed as a C string, which a NUL would cut short. */
static const char *spelling_of(const struct reader *reader, value word)
{
    const char *text = utf8_of(word);
    if (holds_nul(word))
        reject(reader, "unsupported syntax ", text);
    return text;
}

static value parse_code_point(struct reader *reader, const char *hexadecimal)
{
    char *end;
    unsigned long code = strtoul(hexadecimal, &end, 16);
    if (end == hexadecimal || *end || code > 0x10ffff)
        reject(reader, "unknown character x", hexadecimal);
    return character((uint32_t)code);
}

/* Returns ABSENT for an escaped line ending. */
static value read_escape(struct reader *reader)
{
    static const char letters[] = "abtnr\"\\|", meanings[] = "\a\b\t\n\r\"\\|";
    int32_t code = read_within(reader, "a string");
    if (is_one_of(code, letters))
        return character((uint32_t)meanings[strchr(letters, code) - letters]);
    if (is_one_of(code, "xX")) {
        value digits = read_word(reader, read_within(reader, "a string"));
        if (!accept(reader, ';'))
            reject(reader, "a semicolon must follow \\x", utf8_of(digits));
        return parse_code_point(reader, spelling_of(reader, digits));
    }
    while (is_one_of(code, " \t\r"))
        code = read_within(reader, "a string");
    if (code != '\n')
        reject(reader, "unknown escape \\", utf8_of(read_word(reader, code)));
    while (is_one_of(peek_character(reader->port), " \t"))
        read_character(reader->port);
    return ABSENT;
}

static value read_quoted(struct reader *reader, int32_t quote)
{
    value characters = NIL;
    for (int32_t code; (code = read_within(reader, "a string")) != quote;) {
        value next = code == '\\' ? read_escape(reader) : character((uint32_t)code);
        if (next != ABSENT)
            characters = cons(next, characters);
    }
    return string_of_reversed(characters);
}

static value read_character_name(struct reader *reader)
{
    int32_t first = read_within(reader, "a character");
    if (!iswalpha((wint_t)first))
        return character((uint32_t)first);
    value word = read_word(reader, first);
    if (AS(string, word)->length == 1)
        return character((uint32_t)first);
    for (size_t i = 0; i < COUNT_OF(character_names); i++)
        if (is_named(word, character_names[i].name))
            return character(character_names[i].code);
    if (!is_one_of(first, "xX"))
        reject(reader, "unknown character ", utf8_of(word));
    return parse_code_point(reader, spelling_of(reader, word) + 1);
}

static value read_required(struct reader *reader)
{
    value datum = read_token(reader);
    if (datum == END_OF_FILE || datum == CLOSE || datum == DOT)
        reject(reader, "a datum is missing", "");
    return datum;
}

static value read_list(struct reader *reader)
{
    size_t first_line = reader->port->line;
    value reversed = NIL, next;
    while ((next = read_token(reader)) != CLOSE && next != DOT) {
        if (next == END_OF_FILE)
            fail(ABSENT, "read: %s:%zu: this list is never closed", reader->source, first_line);
        reversed = cons(next, reversed);
    }
    value tail = next == DOT ? read_required(reader) : NIL;
    if (next == DOT && (reversed == NIL || read_token(reader) != CLOSE))
        reject(reader, "a dot must stand before the last datum of a list", "");
    return reverse_onto(reversed, tail);
}

static void skip_block_comment(struct reader *reader)
{
    for (size_t depth = 1; depth > 0;) {
        int32_t code = read_within(reader, "a comment");
        if (code == '|' && accept(reader, '#'))
            depth--;
        else if (code == '#' && accept(reader, '|'))
            depth++;
    }
}

static value read_hash(struct reader *reader)
{
    if (accept(reader, '|')) {
        skip_block_comment(reader);
        return ABSENT;
    }
    if (accept(reader, ';')) {
        read_required(reader);
        return ABSENT;
    }
    if (accept(reader, '('))
        return list_to_sequence(VECTOR, read_list(reader));
    if (accept(reader, '\\'))
        return read_character_name(reader);
    const char *text = spelling_of(reader, read_word(reader, '#'));
    if (!strcasecmp(text, "#t") || !strcasecmp(text, "#true"))
        return TRUE;
    if (!strcasecmp(text, "#f") || !strcasecmp(text, "#false"))
        return FALSE;
    if (!strcasecmp(text, "#u8") && accept(reader, '('))
        return list_to_sequence(BYTEVECTOR, read_list(reader));
    value number = parse_number(text, 10);
    if (number == FALSE)
        reject(reader, "unsupported syntax ", text);
    return number;
}

static value read_atom(struct reader *reader, int32_t first)
{
    value word = read_word(reader, first);
    if (is_named(word, "."))
        return DOT;
    value number =
        is_one_of(first, "0123456789+-.") ? parse_number(spelling_of(reader, word), 10) : FALSE;
    return number == FALSE ? intern(word) : number;
}

static value read_abbreviation(struct reader *reader, const char *keyword)
{
    value datum = read_required(reader);
    return cons(symbol(keyword), cons(datum, NIL));
}

/* Returns ABSENT for white space and comments. */
static value read_from(struct reader *reader, int32_t first)
{
    switch (first) {
    case EOF:
        return END_OF_FILE;
    case '(':
    case '[':
        return read_list(reader);
    case ')':
    case ']':
        return CLOSE;
    case '\'':
        return read_abbreviation(reader, "quote");
    case '`':
        return read_abbreviation(reader, "quasiquote");
    case ',':
        return read_abbreviation(reader, accept(reader, '@') ? "unquote-splicing" : "unquote");
    case '"':
        return read_quoted(reader, '"');
    case '|':
        return intern(read_quoted(reader, '|'));
    case '#':
        return read_hash(reader);
    case ';':
        while (first != '\n' && first != EOF)
            first = read_character(reader->port);
        return ABSENT;
    default:
        return iswspace((wint_t)first) ? ABSENT : read_atom(reader, first);
    }
}

static value read_token(struct reader *reader)
{
    if (++reader->depth > MAX_NESTING)
        reject(reader, "the data are nested too deeply", "");
    value token = ABSENT;
    while (token == ABSENT)
        token = read_from(reader, read_character(reader->port));
    reader->depth--;
    return token;
}

value read_datum(struct port *port, const char *source)
{
    struct reader reader = {port, source, 0};
    value datum = read_token(&reader);
    if (datum == CLOSE || datum == DOT)
        reject(&reader, "unexpected ", datum == DOT ? "dot" : "closing parenthesis");
    return datum;
}

BUILTIN(builtin_read)
{
    return read_datum(expect_port("read", arguments[0], true), "input");
}

BUILTIN(character_name)
{
    for (size_t i = 0; i < COUNT_OF(character_names); i++)
        if (arguments[0] == character(character_names[i].code))
            return string_from_utf8(character_names[i].name);
    return FALSE;
}

const struct builtin read_builtins[] = {
    {"%read", builtin_read, 1, 1},
    {"%character-name", character_name, 1, 1},
    {0},
};
