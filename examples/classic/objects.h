/* The objects of a small interpreter, written in the classic style. STEP says how far it has been
 * taken onto lxr: see docs/porting.md. */
#ifndef CLASSIC_OBJECTS_H
#define CLASSIC_OBJECTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if STEP >= 1
#include <lxr/lxr.h>
#endif

/* An odd value is an integer. An even one is an object, or nil if it is 0. */
typedef uintptr_t value;

enum kind { PAIR, LIST, MAP, STRING, NAMES, FIBER, ITEMS, KINDS };

struct object {
#if STEP == 0
    struct object *next; /* of all objects */
    uint32_t kind;
    bool is_marked;
#else
    lxr_header header; /* its `user` half holds the kind */
#endif
};

struct pair {
    struct object object;
    value first;
    value rest;
};

/* Until step 4 a list's items are in memory from malloc. */
struct items {
#if STEP >= 4
    struct object object;
#endif
    value at[1]; /* and as many more as were allocated */
};

/* The items from `first` to `end`. A map is a list of keys and values in turns, by their hashes,
 * with nil for the keys that are unused. */
struct list {
    struct object object;
    struct items *items;
    uint32_t first;
    uint32_t end;
    uint32_t capacity;
    uint32_t key_count;
};

struct string {
    struct object object;
    uint64_t hash;
    char text[];
};

/* All strings, so that equal ones are the same object. It does not keep them alive. */
struct names {
    struct object object;
    struct name {
        uint64_t hash;         /* 0 if the entry was never used */
        struct string *string; /* NULL once it has died */
    } * entries;
    size_t used;
    size_t capacity;
};

/* A coroutine. */
struct fiber {
    struct object object;
    value *stack;
    size_t depth;
    size_t capacity;
    struct frame { /* of a call or a loop */
        size_t step;
        intptr_t counter;
        intptr_t count;
    } * frames;
    size_t frame_count;
    size_t frame_capacity;
    struct fiber *caller; /* until it yields */
    size_t step;          /* where it goes on */
    bool is_running;
};

/* The roots. Whatever has to outlive an allocation is on the stack of the running fiber. */
extern struct machine {
    struct fiber *fiber;
    struct names *names;
} vm;

/* ---- What the collector provides ---- */

void heap_open(void);
void heap_close(void);
void *allocate(enum kind kind, size_t bytes); /* zeroed */
void note_malloc(ptrdiff_t bytes);

#if STEP == 0
typedef struct marker marker;
void mark_words(marker *to, void *words, size_t count);
void mark_weakly(marker *to, void *word);
#define KIND_OF(pointer) (((const struct object *)(pointer))->kind)
#define WILL_WRITE(object) ((void)0)
#else
typedef lxr_visitor marker;
extern lxr_mutator *mutator;
#define mark_words lxr_visit
#define mark_weakly(to, word) lxr_visit_weak(to, word, NULL)
#define KIND_OF(pointer) (((const struct object *)(pointer))->header.user)
#define WILL_WRITE(object) lxr_will_write(mutator, object)
#endif

/* ---- What the collector needs ---- */

void mark_roots(marker *to, void *unused);
void mark_children(void *object, marker *to);
void free_contents(void *object);

/* ---- For the interpreter. Operands that are objects stay on the stack during a call. ---- */

__attribute__((noreturn)) void die(const char *why);

/* objects.c. `resize` leaves what is new zeroed. */
void *resize(void *memory, size_t old_bytes, size_t bytes);
void pair_set_rest(struct pair *pair, value rest);
struct string *intern(const char *text);
void fiber_switch(struct fiber *to, struct fiber *caller);

/* lists.c */
void list_append(const value *root, const value *item);
void list_set(struct list *list, size_t index, value item);
value list_take_first(struct list *list);
void list_exchange(struct list *list, size_t a, size_t b);
value map_get(const struct list *map, value key);
void map_put(const value *root, const value *key, const value *item);

#endif
