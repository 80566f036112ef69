/* Lets threads give the help that the controller orders, in steps that fit the pause goal. */
#include "collect/policies.h"
#include "lib/allowance.h"

struct short_steps {
    struct pacing pacing;
    const struct heap *heap;
};

static uint64_t step_ns(void *state)
{
    const struct heap *heap = ((struct short_steps *)state)->heap;
    return LOAD(&heap->settings->pace_ns) ? within_goal(heap, LOAD(&heap->settings->pace_ns), 3)
                                          : FOREVER;
}

static bool steps_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct short_steps *self = state;
    *self = (struct short_steps){{self, step_ns}, heap};
    pacing_provide(heap, &self->pacing);
    return true;
}

static const struct component vtable = {.size = sizeof vtable, .attach = steps_attach};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct short_steps),
    .kind = LXR_KIND_PACING,
    .name = "short-steps",
    .summary = "has threads help a late collector, in steps of up to collector.pace",
    .vtable = &vtable,
    .provides = "pacing",
};
