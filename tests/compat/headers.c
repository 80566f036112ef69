/* Expands the public macros and uses the inline functions, as C and as C++. headers.sh compiles
 * it. */

/* Names of the program's that the headers' inline functions have too. */
extern int bytes, error, i, mutator, object, observed, test, value;

#include <lxr/lxr.h>
#include <lxr/observer.h>
#include <lxr/selector.h>
#include <lxr/trigger.h>
#include <lxr/trigger_test.h>
#ifdef __cplusplus
#include <lxr/lxr.hpp>
#endif

struct cell {
    lxr_header header;
    struct cell *next;
    uint64_t tagged;
    struct cell *items[2];
};

uint64_t use_macros(const lxr_options *options, const lxr_layout *layout);

uint64_t use_macros(const lxr_options *options, const lxr_layout *layout)
{
    lxr_heap *heap = lxr_heap_create(options, NULL);
    lxr_type type = lxr_type_define(heap, layout);
    lxr_mutator *m = lxr_attach(heap);
    struct cell *cell = (struct cell *)lxr_alloc(m, type, sizeof *cell);
    lxr_root_push(m, &cell);
    LXR_STORE(m, cell, next, cell);
    LXR_STORE(m, cell, tagged, 1);
    LXR_STORE(m, cell, items[1], NULL);
    lxr_safepoint(m);
    lxr_root_pop(m, 1);

    lxr_stats stats;
    lxr_stats_read(heap, &stats);
    return stats.epoch + lxr_hash(m, cell) + lxr_plugin_descriptor.abi;
}

void rank_by_index(void *state, const lxr_candidates *table, uint8_t *priorities);

void rank_by_index(void *state, const lxr_candidates *table, uint8_t *priorities)
{
    (void)state;
    for (size_t at = 0; at < table->count; at++)
        priorities[at] = (uint8_t)(lxr_candidate_at(table, at)->index % LXR_MAX_PRIORITY);
}

void nest_stores(lxr_mutator *m, struct cell *a, struct cell *b);

/* Each line has one store inside another: in its value, its object, its field and its mutator. */
/* clang-format off */
void nest_stores(lxr_mutator *m, struct cell *a, struct cell *b)
{
    LXR_STORE(m, a, next, __extension__({ LXR_STORE(m, b, next, a); b; }));
    LXR_STORE(m, __extension__({ LXR_STORE(m, b, tagged, 1); a; }), next, b);
    LXR_STORE(m, a, items[__extension__({ LXR_STORE(m, b, next, a); 1; })], b);
    LXR_STORE(__extension__({ LXR_STORE(m, b, next, a); m; }), a, next, b);
#ifdef __cplusplus
    LXR_STORE(m, a, next, [&] { LXR_STORE(m, b, next, a); return b; }());
#endif
}
/* clang-format on */

#if defined(__cplusplus) && __cplusplus < 202002L
__extension__
#endif
    const lxr_plugin lxr_plugin_descriptor = {
        LXR_PLUGIN_HEADER, .kind = LXR_KIND_TRIGGER, .name = "empty", .summary = NULL,
        .vtable = NULL,    .state_bytes = 0,         .options = NULL, .start = NULL,
        .stop = NULL,      .provides = NULL,         .needs = NULL,   .build = NULL};

double test_trigger(const lxr_plugin *plugin, const char *options);

double test_trigger(const lxr_plugin *plugin, const char *options)
{
    lxr_test run;
    if (!lxr_test_start(&run, plugin, options))
        return 0;
    double decision = lxr_test_poll(&run) | lxr_test_pause(&run);
    double emitted = lxr_test_emitted(&run, "name");
    lxr_test_stop(&run);
    return lxr_predict_low(decision, emitted);
}

#ifdef __cplusplus
struct node {
    lxr_header header;
    lxr::field<node> next;
};

bool use_templates(lxr_heap *heap, lxr_type type)
{
    lxr::attachment m(heap);
    lxr::root<node> first(m, lxr::make<node>(m, type));
    lxr::root<node> second(m);
    second = first;
    first->next.set(m, first, second.get());
    second = first->next->next;
    return second != nullptr;
}
#endif
