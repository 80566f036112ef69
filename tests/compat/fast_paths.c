/* The inline paths as a program would use them, and two impostors, for fast_paths.py to read. */
#include <lxr/lxr.h>

struct pair {
    lxr_header header;
    struct pair *left, *right;
};

void *allocate_fixed(lxr_mutator *m, lxr_type type);
void *allocate_sized(lxr_mutator *m, lxr_type type, size_t bytes);
void store(lxr_mutator *m, struct pair *pair, struct pair *value);
void store_by_exchange(struct pair *pair, struct pair *value);
void store_by_call(lxr_mutator *m, struct pair *pair, struct pair *value);

void *allocate_fixed(lxr_mutator *m, lxr_type type)
{
    return lxr_alloc(m, type, sizeof(struct pair));
}

void *allocate_sized(lxr_mutator *m, lxr_type type, size_t bytes)
{
    return lxr_alloc(m, type, bytes);
}

void store(lxr_mutator *m, struct pair *pair, struct pair *value)
{
    LXR_STORE(m, pair, left, value);
}

void store_by_exchange(struct pair *pair, struct pair *value)
{
    pair->right = __atomic_exchange_n(&pair->left, value, __ATOMIC_SEQ_CST);
}

void store_by_call(lxr_mutator *m, struct pair *pair, struct pair *value)
{
    lxr_store_call(m, pair, &pair->left, value);
}
