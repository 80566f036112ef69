/* Splits the text of config_print into keys and values. It loads none of the plugins that the text
 * names, as the trace may come from another machine or release. */
#include "report/recorded_config.h"

#include <stdlib.h>
#include <string.h>

/* A real one has under a hundred. The bound keeps searches through a damaged one short. */
enum { MAX_SETTINGS = 2000 };

static char *unquoted(char *value)
{
    value += strspn(value, " ");
    size_t length = strlen(value);
    if (length < 2 || !strchr("\"'", value[0]) || value[length - 1] != value[0])
        return value;
    value[length - 1] = '\0';
    return value + 1;
}

struct recorded_config recorded_config_read(struct names *names, const struct event *event)
{
    struct recorded_config config = {event->time_ns, event->path, event->text, {0}};
    char *copy = granted(strdup(event->text->raw));
    char *rest = copy;
    const char *section = "";
    for (char *line; config.settings.count < MAX_SETTINGS && (line = strsep(&rest, "\n"));) {
        char *equals = strstr(line, " =");
        if (line[0] == '[') {
            line[strcspn(line, "]")] = '\0';
            section = line + 1;
        } else if (equals) {
            *equals = '\0';
            char *key = formatted("%s.%s", section, line);
            struct setting setting = {names_intern(names, key),
                                      names_intern(names, unquoted(equals + strlen(" =")))};
            LIST_ADD(config.settings, setting);
            free(key);
        }
    }
    free(copy);
    return config;
}

const char *recorded_value(const struct recorded_config *config, const char *key)
{
    for (size_t i = 0; config && i < config->settings.count; i++)
        if (strcmp(config->settings.items[i].key->raw, key) == 0)
            return config->settings.items[i].value->text;
    return NULL;
}
