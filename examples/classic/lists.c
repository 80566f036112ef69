/* Lists and maps, with the barrier of each step. */
#include "objects.h"

#include <string.h>

#if STEP >= 2
#define WILL_REPLACE(list, old, new) lxr_will_replace(mutator, list, (void *)(old), (void *)(new))
#define WILL_REARRANGE(list) lxr_will_rearrange(mutator, list)
#else
#define WILL_REPLACE(list, old, new) WILL_WRITE(list)
#define WILL_REARRANGE(list) WILL_WRITE(list)
#endif

static value *items_of(const struct list *list)
{
    return list->items->at;
}

#if STEP >= 4
static void set(struct list *list, value *at, value item)
{
    lxr_store(mutator, list->items, at, (void *)item);
}

static struct items *new_items(size_t capacity)
{
    return allocate(ITEMS, offsetof(struct items, at) + capacity * sizeof(value));
}

static void replace_items(struct list *list, struct items *items)
{
    LXR_STORE(mutator, list, items, items);
}

static void exchange(struct list *list, value *a, value *b)
{
    value first = *a;
    set(list, a, *b);
    set(list, b, first);
}
#else
static void set(struct list *list, value *at, value item)
{
    (void)list;
    WILL_REPLACE(list, *at, item);
    *at = item;
}

static struct items *new_items(size_t capacity)
{
    return resize(NULL, 0, capacity * sizeof(value));
}

static void replace_items(struct list *list, struct items *items)
{
    WILL_REARRANGE(list);
    resize(list->items, list->capacity * sizeof(value), 0);
    list->items = items;
}

static void exchange(struct list *list, value *a, value *b)
{
    (void)list;
    WILL_REARRANGE(list);
    value first = *a;
    *a = *b;
    *b = first;
}
#endif

void list_set(struct list *list, size_t index, value item)
{
    set(list, items_of(list) + list->first + index, item);
}

void list_exchange(struct list *list, size_t a, size_t b)
{
    exchange(list, items_of(list) + list->first + a, items_of(list) + list->first + b);
}

value list_take_first(struct list *list)
{
    value item = items_of(list)[list->first];
    list_set(list, 0, 0);
    list->first++;
    return item;
}

/* From step 4 an allocation may move the list, so that is read from the stack again. */
void list_append(const value *root, const value *item)
{
    struct list *list = (struct list *)*root;
    if (list->end == list->capacity) {
        uint32_t count = list->end - list->first;
        uint32_t capacity = count < 2 ? 4 : 2 * count;
        struct items *items = new_items(capacity);
        list = (struct list *)*root;
        if (count)
            memcpy(items->at, items_of(list) + list->first, count * sizeof(value));
        replace_items(list, items);
        list->first = 0;
        list->end = count;
        list->capacity = capacity;
    }
    set(list, items_of(list) + list->end, *item);
    list->end++;
}

/* The entry with that key, which is a number or a string; or the unused one where it belongs. */
static value *entry_for(value *entries, size_t capacity, value key)
{
    uint64_t hash = key & 1 ? key * 0x9E3779B97F4A7C15U >> 32 : ((struct string *)key)->hash;
    for (size_t i = hash & ~(size_t)1;; i += 2) {
        value *entry = &entries[i & (capacity - 1)];
        if (!*entry || *entry == key)
            return entry;
    }
}

value map_get(const struct list *map, value key)
{
    return map->capacity ? entry_for(items_of(map), map->capacity, key)[1] : 0;
}

void map_put(const value *root, const value *key, const value *item)
{
    struct list *map = (struct list *)*root;
    if (map->key_count >= map->capacity / 8 * 3) {
        uint32_t capacity = map->capacity ? 2 * map->capacity : 8;
        struct items *items = new_items(capacity);
        map = (struct list *)*root;
        for (size_t i = 0; i < map->capacity; i += 2)
            if (items_of(map)[i])
                memcpy(entry_for(items->at, capacity, items_of(map)[i]), items_of(map) + i,
                       2 * sizeof(value));
        replace_items(map, items);
        map->end = map->capacity = capacity;
    }
    value *entry = entry_for(items_of(map), map->capacity, *key);
    map->key_count += !*entry;
    if (!*entry)
        set(map, entry, *key);
    set(map, entry + 1, *item);
}
