/* From libbabeltrace2's events to ours. */
#ifndef LXR_TOOLS_REPORT_DECODE_H
#define LXR_TOOLS_REPORT_DECODE_H

#include "report/event.h"

#include <babeltrace2/babeltrace.h>
#include <stdbool.h>

struct decoder {
    struct names *names;
    struct event blank;
    const struct name *foreign; /* the first event that was passed over, or NULL */
    void *layouts;              /* a tree, by event class */
};

void decoder_start(struct decoder *decoder, struct names *names);

/* Returns false for an event that the report has no use for. */
bool decode(struct decoder *decoder, const bt_message *message, struct event *event);

void decoder_free(struct decoder *decoder);

#endif
