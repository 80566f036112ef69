/* The field-logging barrier: the first write to a mature field in an epoch logs that field. */
#include "kit/logging.h"
#include "kit/vtables.h"

static size_t field_record(void *state, struct lane *log, uintptr_t object, slot_word *slots,
                           size_t count)
{
    (void)object;
    const struct heap *heap = *(struct heap **)state;
    if (count == 1)
        return log_field(heap, log, slots);
    size_t logged = 0;
    for (size_t done = 0; done < count; done += 64)
        logged += log_fields(heap, log, slots + done, low_bits(count - done));
    return logged;
}

static const struct barrier_vtable vtable = {
    .component = {.size = sizeof vtable, .attach = logging_attach},
    .record = field_record,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct heap *),
    .kind = LXR_KIND_BARRIER,
    .name = "field",
    .summary = "logs a field when it is first written in an epoch",
    .vtable = &vtable,
    .provides = "overwritten-values",
    .needs = "counts",
};
