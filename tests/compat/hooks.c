/* Callbacks, hooks and weak fields as the baseline's manual has them, in the part of C that is also
 * C++. sources.sh runs it. Do not adapt it to a later release. */
#include <lxr/lxr.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct outside {
    void *strong, *weak;
    bool was_tidied;
};

struct owner {
    lxr_header header;
    struct outside *outside; /* from malloc */
    void *weak_to_live, *weak_to_dead;
};

static struct owner *root;
static int destroyed;

static void require(bool holds, const char *claim)
{
    if (holds)
        return;
    (void)fprintf(stderr, "hooks: expected %s\n", claim);
    exit(EXIT_FAILURE);
}

static void trace_owner(void *object, lxr_visitor *visitor)
{
    struct outside *outside = ((struct owner *)object)->outside;
    lxr_visit(visitor, &outside->strong, 1);
    lxr_visit_weak(visitor, &outside->weak, NULL);
}

static void tidy_owner(void *object)
{
    ((struct owner *)object)->outside->was_tidied = true;
}

static void destroy_owner(void *object)
{
    free(((struct owner *)object)->outside);
    __atomic_fetch_add(&destroyed, 1, __ATOMIC_RELAXED);
}

static void visit_root(lxr_visitor *visitor, void *slot)
{
    lxr_visit(visitor, slot, 1);
}

static void *new_leaf(lxr_mutator *m, lxr_type type, uint32_t number)
{
    lxr_header *leaf = (lxr_header *)lxr_alloc(m, type, sizeof *leaf);
    require(leaf, "room for a leaf");
    leaf->user = number;
    return leaf;
}

int main(void)
{
    lxr_heap *heap = lxr_heap_create(NULL, NULL);
    require(heap && lxr_root_callback_add(heap, visit_root, &root), "a heap with a root callback");
    const size_t weak[] = {offsetof(struct owner, weak_to_live),
                           offsetof(struct owner, weak_to_dead)};
    lxr_layout layout;
    memset(&layout, 0, sizeof layout);
    lxr_type leaf_type = lxr_type_define(heap, &layout);
    layout.trace = trace_owner;
    layout.weak_cleared = tidy_owner;
    layout.destroy = destroy_owner;
    layout.weak_refs = weak;
    layout.weak_ref_count = 2;
    lxr_type owner_type = lxr_type_define(heap, &layout);
    lxr_mutator *m = lxr_attach(heap);
    require(m, "a mutator");

    struct outside *outside = (struct outside *)calloc(1, sizeof *outside);
    root = (struct owner *)lxr_alloc(m, owner_type, sizeof *root);
    require(outside && root, "room for the owner");
    root->outside = outside;
    void *live = new_leaf(m, leaf_type, 1);
    lxr_will_write(m, root);
    outside->strong = live;
    lxr_weak_store(m, root, &root->weak_to_live, live);
    void *dead = new_leaf(m, leaf_type, 2);
    lxr_will_write(m, root);
    outside->weak = dead;
    lxr_weak_store(m, root, &root->weak_to_dead, dead);

    lxr_collect(m);
    require(!destroyed, "the root callback to keep the owner");
    require(((lxr_header *)outside->strong)->user == 1, "the callback to keep its target");
    require(lxr_weak_load(m, &root->weak_to_live) == outside->strong, "a weak field to follow");
    require(!lxr_weak_load(m, &root->weak_to_dead), "a weak field to clear");
    require(!outside->weak && outside->was_tidied, "a weakly visited word to clear, with notice");

    root = NULL;
    lxr_collect(m);
    require(destroyed == 1, "the destroy hook to run once");
    lxr_heap_destroy(heap);
    puts("the callbacks, hooks and weak fields work");
    return EXIT_SUCCESS;
}
