/* Keeps tallies in a tree, so that a trace with very many names costs no more than a sort. */
#include "report/tally.h"

#include <search.h>
#include <stdlib.h>
#include <sys/param.h>

static int compare_names(const void *left_tally, const void *right_tally)
{
    const struct tally *left = left_tally;
    const struct tally *right = right_tally;
    if (left->first != right->first)
        return left->first->index < right->first->index ? -1 : 1;
    if (left->second != right->second)
        return left->second->index < right->second->index ? -1 : 1;
    return 0;
}

static struct tally *find(const struct tallies *tallies, const struct tally *key)
{
    struct tally *const *found = tfind(key, &tallies->tree, compare_names);
    return found ? *found : NULL;
}

const struct tally *tally_find(const struct tallies *tallies, const struct name *first,
                               const struct name *second)
{
    return find(tallies, &(struct tally){.first = first, .second = second});
}

struct tally *tally_of(struct tallies *tallies, const struct name *first, const struct name *second)
{
    struct tally key = {.first = first, .second = second};
    struct tally *tally = find(tallies, &key);
    if (!tally) {
        tally = allocate(1, sizeof *tally);
        *tally = key;
        LIST_ADD(tallies->all, tally);
        granted(tsearch(tally, &tallies->tree, compare_names));
    }
    return tally;
}

void tally_count(struct tally *tally, uint64_t time_ns)
{
    tally->count++;
    tally->total_ns += time_ns;
    tally->longest_ns = MAX(tally->longest_ns, time_ns);
}

static int compare_weights(const void *left_entry, const void *right_entry)
{
    const struct tally *left = *(struct tally *const *)left_entry;
    const struct tally *right = *(struct tally *const *)right_entry;
    if (left->total_ns != right->total_ns)
        return left->total_ns > right->total_ns ? -1 : 1;
    if (left->count != right->count)
        return left->count > right->count ? -1 : 1;
    return compare_names(left, right);
}

void tallies_sort(struct tallies *tallies)
{
    if (tallies->all.count > 0)
        qsort(tallies->all.items, tallies->all.count, sizeof *tallies->all.items, compare_weights);
}

uint64_t tallies_total_ns(const struct tallies *tallies)
{
    uint64_t total_ns = 0;
    for (size_t i = 0; i < tallies->all.count; i++)
        total_ns += tallies->all.items[i]->total_ns;
    return total_ns;
}

void tallies_free(struct tallies *tallies)
{
    tdestroy(tallies->tree, free);
    free(tallies->all.items);
}
