/* JSON values that are also safe inside an HTML script element. */
#ifndef LXR_TOOLS_REPORT_JSON_H
#define LXR_TOOLS_REPORT_JSON_H

#include <stdio.h>

/* `text` is printable, like a name's. json_characters leaves out the quotes. */
void json_string(FILE *out, const char *text);
void json_characters(FILE *out, const char *text);

#endif
