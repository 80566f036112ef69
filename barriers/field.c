/* The field-logging barrier: the first write to a mature field in an epoch logs that field. */
#include "lib/logging.h"

static size_t field_record(void *state, struct lane *log, uintptr_t object, slot_word *slots,
                           size_t count)
{
    (void)object;
    const struct logging *self = state;
    if (count == 1)
        return log_field(self, log, slots);
    size_t logged = 0;
    for (size_t done = 0; done < count; done += 64)
        logged += log_fields(self, log, slots + done, low_bits(count - done));
    return logged;
}

static bool field_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    logging_attach(state, heap, field_record);
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = field_attach,
    .connect = logging_connect,
    .phases = logging_phases,
    .prepare = logging_prepare,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct logging),
    .kind = LXR_KIND_BARRIER,
    .name = "field",
    .summary = "logs a field when it is first written in an epoch",
    .vtable = &vtable,
    .provides = "overwritten-values",
    .needs = "promotion",
};
