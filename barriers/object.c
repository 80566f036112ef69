/* The object-remembering barrier: the first write to a mature object in an epoch logs all its
 * fields. A large object is logged a chunk at a time, or one store could cost milliseconds. */
#include "lib/logging.h"
#include "lib/scanning.h"

static size_t object_record(void *state, struct lane *log, uintptr_t object, slot_word *slots,
                            size_t count)
{
    const struct logging *self = state;
    uint32_t bits = header_bits(object);
    size_t from = 0;
    size_t to = object_words(object, bits);
    if (is_large(bits)) {
        size_t written = (size_t)(slots - (slot_word *)object);
        from = written & ~(CHUNK_WORDS - 1);
        to = MIN(to, round_up(written + count, CHUNK_WORDS));
    }
    size_t logged = 0;
    for (; from < to; from += 64)
        logged += log_fields(self, log, (slot_word *)object + from,
                             fields_at(&type_of(self->heap->types, bits)->strong, from, to));
    return logged;
}

static bool object_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    logging_attach(state, heap, object_record);
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = object_attach,
    .connect = logging_connect,
    .phases = logging_phases,
    .prepare = logging_prepare,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct logging),
    .kind = LXR_KIND_BARRIER,
    .name = "object",
    .summary = "logs every field of an object when one is first written in an epoch",
    .vtable = &vtable,
    .provides = "overwritten-values",
    .needs = "promotion",
};
