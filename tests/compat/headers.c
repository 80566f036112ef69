/* Expands the public macros, in the part of C that is also C++. headers.sh compiles it. */
#include <lxr/lxr.h>
#include <lxr/observer.h>
#include <lxr/selector.h>
#include <lxr/trigger.h>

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
    for (size_t i = 0; i < table->count; i++)
        priorities[i] = (uint8_t)(lxr_candidate_at(table, i)->index % LXR_MAX_PRIORITY);
}
