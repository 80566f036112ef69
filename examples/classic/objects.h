/* The objects of a small interpreter, written in the classic style. STEP says how far it has been
 * taken onto lxr: see docs/porting.md. */
#ifndef CLASSIC_OBJECTS_H
#define CLASSIC_OBJECTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if STEP >= 1
#include <lxr/lxr.h>
#include <lxr/runtime.h>
#endif

/* An odd value is an integer. An even one is an object, or nil if it is 0. */
typedef uintptr_t value;

enum kind { PAIR, LIST, STRING, NAMES, ITEMS, KINDS };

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

/* Until step 3 a list's items are in memory from malloc. */
struct items {
#if STEP >= 3
    struct object object;
#endif
    value at[1]; /* and as many more as were allocated */
};

struct list {
    struct object object;
    struct items *items;
    size_t count;
    size_t capacity;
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

/* The roots. Whatever has to outlive an allocation is here. */
enum { STACK_VALUES = 4096 };
extern struct machine {
    value stack[STACK_VALUES];
    size_t depth;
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
void pair_set_rest(struct pair *pair, value rest);
void list_append(const value *list, const value *item);
void list_set(struct list *list, size_t index, value item);
struct string *intern(const char *text);

#endif
