/* Characters, names, lists and messages. Nothing here depends on the locale. */
#include "config/text.h"

#include "base/fail.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { SHOWN_PATH_BYTES = 160 };

static bool is_continuation(char byte)
{
    return ((unsigned char)byte & 0xC0) == 0x80;
}

size_t utf8_decode(const char *at, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    unsigned char lead = (unsigned char)*at;
    *code = lead;
    if (lead < 0x80)
        return lead != 0;
    if (lead < 0xC0 || lead > 0xF4)
        return 0;
    size_t length = 2U + (lead >= 0xE0) + (lead >= 0xF0);
    *code = lead & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(at[i]))
            return 0;
        *code = *code << 6 | ((unsigned char)at[i] & 0x3FU);
    }
    bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code < smallest[length] || *code > 0x10FFFF || surrogate ? 0 : length;
}

bool utf8_is_valid(const char *text)
{
    uint32_t code;
    for (size_t length; (length = utf8_decode(text, &code)) != 0;)
        text += length;
    return *text == '\0';
}

size_t blank_bytes(const char *at)
{
    uint32_t code;
    size_t length = utf8_decode(at, &code);
    bool blank = code == ' ' || (code >= '\t' && code <= '\r') || code == 0xA0 ||
                 (code >= 0x2000 && code <= 0x200F) || code == 0x202F || code == 0x205F ||
                 code == 0x2060 || code == 0x3000 || code == 0xFEFF;
    return blank ? length : 0;
}

char *skip_blanks(const char *text)
{
    for (size_t length; (length = blank_bytes(text)) != 0;)
        text += length;
    return (char *)text;
}

char *trim_blanks(char *text)
{
    text = skip_blanks(text);
    char *end = text;
    for (char *at = text; *at; at = skip_blanks(end))
        end = at + 1;
    *end = '\0';
    return text;
}

enum quote_family { NO_QUOTE, SINGLE_QUOTE, DOUBLE_QUOTE };

static enum quote_family quote_family(const char *at)
{
    uint32_t code;
    if (!utf8_decode(at, &code))
        return NO_QUOTE;
    if (code == '\'' || (code >= 0x2018 && code <= 0x201A))
        return SINGLE_QUOTE;
    return code == '"' || (code >= 0x201C && code <= 0x201E) ? DOUBLE_QUOTE : NO_QUOTE;
}

size_t quote_bytes(const char *at)
{
    uint32_t code;
    return quote_family(at) == NO_QUOTE ? 0 : utf8_decode(at, &code);
}

char *closing_quote(char *opening)
{
    enum quote_family family = quote_family(opening);
    bool straight = quote_bytes(opening) == 1;
    for (char *at = opening + 1; *at; at++)
        if (straight ? *at == *opening : quote_family(at) == family)
            return at;
    return NULL;
}

char lower_ascii(char letter)
{
    return (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
}

bool same_word(struct list_word a, struct list_word b)
{
    if (a.length != b.length)
        return false;
    for (size_t i = 0; i < a.length; i++)
        if (lower_ascii(a.start[i]) != lower_ascii(b.start[i]))
            return false;
    return true;
}

bool same_name(const char *a, const char *b)
{
    for (; lower_ascii(*a) == lower_ascii(*b); a++, b++)
        if (!*a)
            return true;
    return false;
}

bool is_plain_name(const char *text)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                  "0123456789-_";
    return *text && text[strspn(text, allowed)] == '\0';
}

static size_t separator_bytes(const char *at)
{
    return *at == ',' ? 1 : blank_bytes(at) + quote_bytes(at);
}

bool list_next(const char **cursor, struct list_word *word)
{
    const char *at = *cursor ? *cursor : "";
    for (size_t length; (length = separator_bytes(at)) != 0;)
        at += length;
    word->start = at;
    while (*at && !separator_bytes(at))
        at++;
    word->length = (size_t)(at - word->start);
    *cursor = at;
    return word->length > 0;
}

int list_position(const char *list, struct list_word word)
{
    struct list_word item;
    for (int position = 0; list_next(&list, &item); position++)
        if (same_word(item, word))
            return position;
    return -1;
}

struct list_word list_word_of(const char *text)
{
    return (struct list_word){text, strlen(text)};
}

void append_text(char *buffer, size_t buffer_bytes, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(buffer + used, buffer_bytes - used, format, arguments);
    va_end(arguments);
}

bool fail_within(lxr_error *error, const char *format, ...)
{
    lxr_error cause = *error;
    char context[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    return fail(error, "%s%s", context, cause.message);
}

void make_printable(char *text)
{
    while (*text) {
        uint32_t code;
        size_t length = utf8_decode(text, &code);
        if (length == 0 || code < ' ' || (code >= 0x7F && code < 0xA0))
            *text++ = '?';
        else
            text += length;
    }
}

const char *path_tail(const char *path)
{
    size_t length = strlen(path);
    if (length <= SHOWN_PATH_BYTES)
        return path;
    path += length - SHOWN_PATH_BYTES;
    while (is_continuation(*path))
        path++;
    return path;
}
