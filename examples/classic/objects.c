/* How objects are marked, freed and changed. */
#include "objects.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct machine vm;

void die(const char *why)
{
    fprintf(stderr, "classic: %s\n", why);
    exit(EXIT_FAILURE);
}

/* Leaves what is new zeroed. */
static void *resize(void *memory, size_t old_bytes, size_t bytes)
{
    note_malloc((ptrdiff_t)bytes - (ptrdiff_t)old_bytes);
    if (!bytes) {
        free(memory);
        return NULL;
    }
    char *resized = realloc(memory, bytes);
    if (!resized)
        die("out of memory");
    memset(resized + old_bytes, 0, bytes - old_bytes);
    return resized;
}

void mark_roots(marker *to, void *unused)
{
    (void)unused;
    mark_words(to, vm.stack, vm.depth);
    mark_words(to, &vm.names, 1);
}

void mark_children(void *object, marker *to)
{
    struct list *list = object;
    struct names *names = object;
    if (KIND_OF(object) == PAIR)
        mark_words(to, &((struct pair *)object)->first, 2);
    if (KIND_OF(object) == LIST && list->items)
        mark_words(to, list->items->at, list->count);
    for (size_t i = 0; KIND_OF(object) == NAMES && i < names->capacity; i++)
        mark_weakly(to, &names->entries[i].string);
}

void free_contents(void *object)
{
    struct list *list = object;
    struct names *names = object;
    if (KIND_OF(object) == LIST)
        resize(list->items, list->capacity * sizeof(value), 0);
    if (KIND_OF(object) == NAMES)
        resize(names->entries, names->capacity * sizeof(struct name), 0);
}

void pair_set_rest(struct pair *pair, value rest)
{
#if STEP >= 2
    LXR_STORE(mutator, pair, rest, rest);
#else
    WILL_WRITE(pair);
    pair->rest = rest;
#endif
}

#if STEP >= 3
void list_set(struct list *list, size_t index, value item)
{
    lxr_store(mutator, list->items, list->items->at + index, (void *)item);
}

/* The allocation may move the list, so that is read from the stack again. */
static void list_grow(const value *root, size_t capacity)
{
    struct items *items = allocate(ITEMS, offsetof(struct items, at) + capacity * sizeof(value));
    struct list *list = (struct list *)*root;
    if (list->items)
        memcpy(items->at, list->items->at, list->count * sizeof(value));
    LXR_STORE(mutator, list, items, items);
    list->capacity = capacity;
}
#else
void list_set(struct list *list, size_t index, value item)
{
    WILL_WRITE(list);
    value *at = list->items->at;
    at[index] = item;
}

static void list_grow(const value *root, size_t capacity)
{
    struct list *list = (struct list *)*root;
    WILL_WRITE(list);
    list->items = resize(list->items, list->capacity * sizeof(value), capacity * sizeof(value));
    list->capacity = capacity;
}
#endif

void list_append(const value *list, const value *item)
{
    size_t count = ((struct list *)*list)->count;
    if (count == ((struct list *)*list)->capacity)
        list_grow(list, count ? 2 * count : 4);
    list_set((struct list *)*list, count, *item);
    ((struct list *)*list)->count++;
}

/* The entry with that text, or the unused one where it belongs. */
static struct name *find(const struct names *names, uint64_t hash, const char *text)
{
    for (size_t i = hash >> 1;; i++) {
        struct name *name = &names->entries[i & (names->capacity - 1)];
        if (!name->hash ||
            (name->hash == hash && name->string && !strcmp(name->string->text, text)))
            return name;
    }
}

static void rehash(struct names *names)
{
    struct names old = *names;
    WILL_WRITE(names);
    names->used = 0;
    for (size_t i = 0; i < old.capacity; i++)
        names->used += old.entries[i].string != NULL;
    for (names->capacity = 64; names->capacity < 4 * names->used;)
        names->capacity *= 2;
    names->entries = resize(NULL, 0, names->capacity * sizeof(struct name));
    for (size_t i = 0; i < old.capacity; i++)
        if (old.entries[i].string)
            *find(names, old.entries[i].hash, old.entries[i].string->text) = old.entries[i];
    resize(old.entries, old.capacity * sizeof(struct name), 0);
}

struct string *intern(const char *text)
{
    uint64_t hash = 0;
    for (const char *at = text; *at; at++)
        hash = (hash + (unsigned char)*at) * 0x9E3779B97F4A7C15U;
    hash = hash >> 32 | 1;
    if (vm.names->used >= vm.names->capacity / 4 * 3)
        rehash(vm.names);
    struct name *name = find(vm.names, hash, text);
    if (name->hash)
        return name->string;
    size_t bytes = strlen(text) + 1;
    struct string *string = allocate(STRING, sizeof *string + bytes);
    string->hash = hash;
    memcpy(string->text, text, bytes);
    WILL_WRITE(vm.names);
    *name = (struct name){hash, string};
    vm.names->used++;
    return string;
}
