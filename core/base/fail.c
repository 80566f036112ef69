#include "base/fail.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Drops a UTF-8 sequence that truncation may have cut. */
static void drop_last_character(char *text, size_t length)
{
    while (length > 0 && ((unsigned char)text[length - 1] & 0xC0) == 0x80)
        length--;
    if (length > 0 && (unsigned char)text[length - 1] >= 0xC0)
        text[length - 1] = '\0';
}

bool fail(lxr_error *error, const char *format, ...)
{
    if (!error)
        return false;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    if (length >= (int)sizeof error->message)
        drop_last_character(error->message, sizeof error->message - 1);
    return false;
}

void fatal(const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, "lxr: %s\n", message);
    abort();
}
