/* Stands for a program's own copy of inih. It calls its reader and handler as inih does when built
 * with INI_HANDLER_LINENO, INI_CALL_HANDLER_ON_NEW_SECTION and INI_ALLOW_NO_VALUE set to 1,
 * INI_USE_STACK to 0 and INI_MAX_LINE to 16. It announces each call, to show whose copy ran. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINE_BYTES = 16 };

typedef char *ini_reader(char *line, int line_bytes, void *stream);
typedef int ini_handler(void *user, const char *section, const char *name, const char *value,
                        int line_number);

__attribute__((visibility("default"))) int ini_parse_stream(ini_reader *reader, void *stream,
                                                            ini_handler *handler, void *user);

static int parse_line(char *line, int number, char *section, ini_handler *handler, void *user)
{
    if (*line != '[') {
        const char *name = strsep(&line, "=:");
        return handler(user, section, name, line, number);
    }
    const char *end = strchr(line, ']');
    if (!end)
        return 0;
    (void)snprintf(section, LINE_BYTES, "%.*s", (int)(end - line - 1), line + 1);
    return handler(user, section, NULL, NULL, number);
}

int ini_parse_stream(ini_reader *reader, void *stream, ini_handler *handler, void *user)
{
    (void)fputs("the program's inih ran\n", stderr);
    char *line = malloc(LINE_BYTES);
    if (!line)
        return -2;
    char section[LINE_BYTES] = "";
    int first_bad_line = 0;
    for (int number = 1; reader(line, LINE_BYTES, stream); number++) {
        line[strcspn(line, "\n")] = '\0';
        if (*line && !parse_line(line, number, section, handler, user) && !first_bad_line)
            first_bad_line = number;
    }
    free(line);
    return first_bad_line;
}
