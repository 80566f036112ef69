/* Strings for the page and for Perfetto, whose JSON is printed directly. Unlike yajl's, they are
 * also safe inside an HTML script element. */
#ifndef LXR_TOOLS_REPORT_JSON_H
#define LXR_TOOLS_REPORT_JSON_H

#include <stdio.h>

/* `text` is valid UTF-8, like a name's. json_characters leaves out the quotes. */
void json_string(FILE *out, const char *text);
void json_characters(FILE *out, const char *text);

#endif
