/* NaN-boxing: a value is a double, or a reference hidden in a NaN that arithmetic never yields. */
#include <lxr/lxr.h>
#include <stdio.h>
#include <string.h>

typedef uint64_t value;

#define REFERENCE_BITS 0xFFFC000000000000U /* bits 48 and 49 are left for the program */
#define ADDRESS_BITS 0x0000FFFFFFFFFFFFU

static const lxr_options boxing = {
    .tag_mask = REFERENCE_BITS, .tag_bits = REFERENCE_BITS, .address_mask = ADDRESS_BITS};

struct pair {
    lxr_header header;
    value head;
    value tail;
};

static value from_pair(struct pair *pair)
{
    return (uintptr_t)pair | REFERENCE_BITS;
}

static struct pair *to_pair(value word)
{
    return (word & REFERENCE_BITS) == REFERENCE_BITS ? (struct pair *)(word & ADDRESS_BITS) : NULL;
}

static value from_double(double number)
{
    value word;
    memcpy(&word, &number, sizeof word);
    return word;
}

static double to_double(value word)
{
    double number;
    memcpy(&number, &word, sizeof number);
    return number;
}

int main(void)
{
    lxr_heap *heap = lxr_heap_create(&boxing, NULL);
    if (!heap)
        return 1;
    lxr_type type = lxr_type_define(heap, &(lxr_layout){"pair", .refs_from = sizeof(lxr_header)});
    lxr_mutator *m = lxr_attach(heap);

    value list = from_double(0);
    lxr_root_push(m, &list); /* roots hold tagged words too */
    for (int i = 0; i <= 1000; i++) {
        struct pair *pair = lxr_alloc(m, type, sizeof *pair);
        if (!pair)
            return 1;
        LXR_STORE(m, pair, head, from_double(i / 400.0));
        LXR_STORE(m, pair, tail, list);
        list = from_pair(pair);
    }
    lxr_collect(m);

    int pairs = 0;
    for (value rest = to_pair(list)->tail; to_pair(rest); rest = to_pair(rest)->tail)
        pairs++;
    printf("(%g . %d pairs)\n", to_double(to_pair(list)->head), pairs);
    lxr_heap_destroy(heap);
}
