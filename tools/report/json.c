/* Escapes text for JSON. */
#include "report/json.h"

#include <string.h>

void json_characters(FILE *out, const char *text)
{
    while (*text) {
        size_t plain = 0;
        while ((unsigned char)text[plain] >= ' ' && !strchr("\"\\<>&", text[plain]))
            plain++;
        fwrite(text, 1, plain, out);
        text += plain;
        if (*text)
            fprintf(out, "\\u%04x", *text++);
    }
}

void json_string(FILE *out, const char *text)
{
    fputc('"', out);
    json_characters(out, text);
    fputc('"', out);
}
