/* Interns strings. A trace may come from anyone, so this is the one door for its text. */
#include "report/names.h"

#include <search.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_printable(uint32_t code)
{
    static const struct {
        uint32_t first, last;
    } refused[] = {
        {0x00, 0x1f},     {0x7f, 0x9f},          /* controls */
        {0x2028, 0x202e}, {0x2066, 0x2069},      /* line breaks and changes of direction */
        {0xd800, 0xdfff}, {0x110000, UINT32_MAX} /* no characters */
    };
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        if (code >= refused[i].first && code <= refused[i].last)
            return false;
    return true;
}

/* The length of the printable UTF-8 character at `text`, or 0 if there is none. */
static size_t character_bytes(const unsigned char *text)
{
    static const uint32_t least_code[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (text[0] < 0x80)
        return is_printable(text[0]);
    if (text[0] < 0xc0 || text[0] >= 0xf8)
        return 0;

    size_t bytes = 2U + (text[0] >= 0xe0) + (text[0] >= 0xf0);
    uint32_t code = text[0] & (0x7fU >> bytes);
    for (size_t i = 1; i < bytes; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    return code >= least_code[bytes] && is_printable(code) ? bytes : 0;
}

char *printable_copy(const char *raw)
{
    char *text = allocate(strlen(raw) * strlen("\\xNN") + 1, 1);
    char *end = text;
    for (const unsigned char *next = (const unsigned char *)raw; *next;) {
        size_t bytes = character_bytes(next);
        if (bytes) {
            end = mempcpy(end, next, bytes);
            next += bytes;
        } else {
            end += sprintf(end, "\\x%02x", *next++);
        }
    }
    return text;
}

static int compare_raw(const void *left, const void *right)
{
    return strcmp(((const struct name *)left)->raw, ((const struct name *)right)->raw);
}

const struct name *names_intern(struct names *names, const char *raw)
{
    struct name *const *found = tfind(&(struct name){.raw = raw}, &names->tree, compare_raw);
    if (found)
        return *found;

    struct name *name = allocate(1, sizeof *name);
    *name = (struct name){granted(strdup(raw)), printable_copy(raw), names->all.count};
    LIST_ADD(names->all, name);
    granted(tsearch(name, &names->tree, compare_raw));
    return name;
}

static void free_name(void *entry)
{
    struct name *name = entry;
    free((char *)name->raw);
    free(name->text);
    free(name);
}

void names_free(struct names *names)
{
    tdestroy(names->tree, free_name);
    free(names->all.items);
}
