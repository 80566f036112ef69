/* A program frozen at release 1.0: later releases must build and run it unchanged. It takes
 * frozen.ini as its argument, and keeps a table of short lists while it replaces them. */
#include <lxr/lxr.h>

#include <stdio.h>
#include <stdlib.h>

enum { SLOTS = 1024, LENGTH = 8, ROUNDS = 64 };

struct node {
    lxr_header header;
    struct node *next;
    uint64_t value;
};

struct table {
    lxr_header header;
    struct node *lists[];
};

static struct table *table;

static void require(bool holds, const char *claim)
{
    if (holds)
        return;
    (void)fprintf(stderr, "frozen program: expected %s\n", claim);
    exit(EXIT_FAILURE);
}

static void replace_list(lxr_mutator *m, lxr_type node_type, size_t slot, uint64_t value)
{
    struct node *list = NULL;
    lxr_root_push(m, &list);
    for (int i = 0; i < LENGTH; i++) {
        struct node *node = lxr_alloc(m, node_type, sizeof *node);
        require(node, "room for a node");
        node->next = list;
        node->value = value;
        list = node;
    }
    LXR_STORE(m, table, lists[slot], list);
    lxr_root_pop(m, 1);
}

static void check_lists(void)
{
    for (size_t slot = 0; slot < SLOTS; slot++) {
        uint64_t sum = 0;
        for (const struct node *node = table->lists[slot]; node; node = node->next)
            sum += node->value;
        require(sum == LENGTH * (slot + ROUNDS), "every list to be intact");
    }
}

static void check_weak_reference(lxr_mutator *m)
{
    lxr_weak *weak = lxr_weak_new(m, table->lists[0]);
    require(weak, "room for a weak reference");
    lxr_root_push(m, &weak);
    uint64_t hash = lxr_hash(m, table->lists[0]);
    lxr_collect(m);
    require(lxr_weak_get(m, weak) == table->lists[0], "a weak reference to follow its target");
    require(lxr_hash(m, table->lists[0]) == hash, "a stable hash");
    lxr_fill(m, table, table->lists, NULL, SLOTS);
    lxr_collect(m);
    require(!lxr_weak_get(m, weak), "a weak reference to clear");
    lxr_root_pop(m, 1);
}

int main(int argc, char **argv)
{
    require(argc == 2, "the path of frozen.ini");
    lxr_error error = {0};
    lxr_heap *heap = lxr_heap_create(&(lxr_options){.config = argv[1]}, &error);
    require(heap, error.message);

    const size_t next = offsetof(struct node, next);
    lxr_type node_type = lxr_type_define(heap, &(lxr_layout){"node", &next, 1, 0});
    lxr_type table_type = lxr_type_define(
        heap, &(lxr_layout){.name = "table", .refs_from = offsetof(struct table, lists)});
    lxr_mutator *m = lxr_attach(heap);
    require(m && lxr_roots_add(heap, &table, 1), "a mutator and a root");
    table = lxr_alloc(m, table_type, sizeof *table + SLOTS * sizeof(struct node *));
    require(table, "room for the table");

    for (uint64_t round = 1; round <= ROUNDS; round++)
        for (size_t slot = 0; slot < SLOTS; slot++)
            replace_list(m, node_type, slot, slot + round);
    check_lists();

    /* Twelve MiB do not fill the heap, so only the trigger can have caused these pauses. */
    lxr_stats stats;
    lxr_stats_read(heap, &stats);
    require(stats.epoch >= 12, "a pause on about every beat");
    check_weak_reference(m);

    lxr_detach(m);
    lxr_heap_destroy(heap);
    printf("frozen program passed on lxr %s\n", lxr_version());
    return EXIT_SUCCESS;
}
