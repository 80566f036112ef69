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

void *resize(void *memory, size_t old_bytes, size_t bytes)
{
    note_malloc((ptrdiff_t)bytes - (ptrdiff_t)old_bytes);
    if (!bytes) {
        free(memory);
        return NULL;
    }
    char *resized = memory ? realloc(memory, bytes) : calloc(1, bytes);
    if (!resized)
        die("out of memory");
    if (memory)
        memset(resized + old_bytes, 0, bytes - old_bytes);
    return resized;
}

/* The stack of the running fiber changes all the time, so it counts as a root. */
void mark_roots(marker *to, void *unused)
{
    (void)unused;
    mark_words(to, &vm.names, 1);
    mark_words(to, &vm.fiber, 1);
    if (vm.fiber)
        mark_words(to, vm.fiber->stack, vm.fiber->depth);
}

void mark_children(void *object, marker *to)
{
    struct list *list = object;
    struct names *names = object;
    struct fiber *fiber = object;
    switch (KIND_OF(object)) {
    case PAIR:
        mark_words(to, &((struct pair *)object)->first, 2);
        break;
    case LIST:
    case MAP:
        if (list->items)
            mark_words(to, list->items->at + list->first, list->end - list->first);
        break;
    case NAMES:
        for (size_t i = 0; i < names->capacity; i++)
            mark_weakly(to, &names->entries[i].string);
        break;
    case FIBER:
        mark_words(to, &fiber->caller, 1);
        if (!fiber->is_running)
            mark_words(to, fiber->stack, fiber->depth);
        break;
    default:
        break;
    }
}

void free_contents(void *object)
{
    struct list *list = object;
    struct names *names = object;
    struct fiber *fiber = object;
    if (KIND_OF(object) == LIST || KIND_OF(object) == MAP)
        resize(list->items, list->capacity * sizeof(value), 0);
    if (KIND_OF(object) == NAMES)
        resize(names->entries, names->capacity * sizeof(struct name), 0);
    if (KIND_OF(object) == FIBER) {
        resize(fiber->stack, fiber->capacity * sizeof(value), 0);
        resize(fiber->frames, fiber->frame_capacity * sizeof(struct frame), 0);
    }
}

void fiber_switch(struct fiber *to, struct fiber *caller)
{
    WILL_WRITE(vm.fiber);
    WILL_WRITE(to);
    vm.fiber->is_running = false;
    vm.fiber->caller = caller == vm.fiber ? vm.fiber->caller : NULL;
    to->is_running = true;
    to->caller = caller;
    vm.fiber = to;
}

void pair_set_rest(struct pair *pair, value rest)
{
#if STEP >= 3
    LXR_STORE(mutator, pair, rest, rest);
#else
    WILL_WRITE(pair);
    pair->rest = rest;
#endif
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
