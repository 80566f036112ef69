/* An ordered set of keys, as a treap that is changed in place. Nothing here is a safepoint. */
#ifndef LXR_TOOLS_RUN_TREAP_H
#define LXR_TOOLS_RUN_TREAP_H

#include "run/workload.h"

struct entry {
    HEADER;
    uint32_t priority;
    struct entry *children[2];
    uint64_t key;
};

/* Each change returns the new root. */
static struct entry *treap_insert(mutator *m, struct entry *root, struct entry *entry)
{
    if (!root)
        return entry;
    int side = entry->key > root->key;
    struct entry *child = treap_insert(m, root->children[side], entry);
    if (child->priority > root->priority) {
        STORE(m, root, children[side], child->children[!side]);
        STORE(m, child, children[!side], root);
        return child;
    }
    if (child != root->children[side])
        STORE(m, root, children[side], child);
    return root;
}

static struct entry *treap_join(mutator *m, struct entry *lower, struct entry *higher)
{
    if (!lower || !higher)
        return lower ? lower : higher;
    if (lower->priority > higher->priority) {
        STORE(m, lower, children[1], treap_join(m, lower->children[1], higher));
        return lower;
    }
    STORE(m, higher, children[0], treap_join(m, lower, higher->children[0]));
    return higher;
}

/* `key` is in the set. */
static struct entry *treap_remove(mutator *m, struct entry *root, uint64_t key)
{
    if (root->key == key) {
        struct entry *rest = treap_join(m, root->children[0], root->children[1]);
        release(root);
        return rest;
    }
    int side = key > root->key;
    struct entry *child = treap_remove(m, root->children[side], key);
    if (child != root->children[side])
        STORE(m, root, children[side], child);
    return root;
}

/* The least key above `key`, or 0. */
static uint64_t treap_successor(const struct entry *root, uint64_t key)
{
    uint64_t least = 0;
    for (; root; root = root->children[root->key <= key])
        if (root->key > key)
            least = root->key;
    return least;
}

static uint64_t treap_fold(uint64_t checksum, const struct entry *root)
{
    for (; root; root = root->children[1])
        checksum = fold(treap_fold(checksum, root->children[0]), root->key);
    return checksum;
}

#endif
