/* The compiler's arena, and the scopes that give identifiers their meaning. */
#include "syntax.h"

#include <stdlib.h>
#include <string.h>

enum { CHUNK_WORDS = 1 << 13, TOP_LEVEL_BUCKETS = 512 };

static struct chunk {
    struct chunk *next;
    size_t used_words, capacity_words;
    value words[];
} * chunks;

void *arena_allocate(size_t bytes)
{
    size_t words = (bytes + sizeof(value) - 1) / sizeof(value);
    if (!chunks || chunks->used_words + words > chunks->capacity_words) {
        size_t capacity_words = words > CHUNK_WORDS ? words : CHUNK_WORDS;
        struct chunk *chunk = resize(NULL, sizeof *chunk + capacity_words * sizeof(value));
        *chunk = (struct chunk){.next = chunks, .capacity_words = capacity_words};
        chunks = chunk;
    }
    chunks->used_words += words;
    return memset(&chunks->words[chunks->used_words - words], 0, words * sizeof(value));
}

void arena_visit(root_visitor *visit, void *context)
{
    for (struct chunk *chunk = chunks; chunk; chunk = chunk->next)
        visit(context, chunk->words, chunk->used_words);
}

void arena_free(void)
{
    while (chunks) {
        struct chunk *next = chunks->next;
        free(chunks);
        chunks = next;
    }
}

struct scope *scope_new(struct scope *parent, bool is_top_level)
{
    size_t bucket_count = is_top_level ? TOP_LEVEL_BUCKETS : 1;
    struct scope *scope = arena_allocate(sizeof *scope + bucket_count * sizeof(void *));
    scope->parent = parent;
    scope->bucket_count = bucket_count;
    return scope;
}

bool is_top_level(const struct scope *scope)
{
    return scope->bucket_count > 1;
}

bool is_identifier(value form)
{
    return is(form, SYMBOL) || is(form, ALIAS);
}

value strip_aliases(value form)
{
    if (is(form, VECTOR))
        return list_to_sequence(VECTOR, strip_aliases(vector_to_list(form)));
    while (is(form, ALIAS))
        form = AS(alias, form)->name;
    if (!is_pair(form))
        return form;
    value reversed = NIL;
    for (; is_pair(form); form = cdr(form))
        reversed = cons(strip_aliases(car(form)), reversed);
    return reverse_onto(reversed, strip_aliases(form));
}

void fail_syntax(const char *cause, value form)
{
    fail(strip_aliases(form), "%s:", cause);
}

static size_t bucket_of(const struct scope *scope, value name)
{
    return is_top_level(scope) ? hash_text(strip_aliases(name)) % TOP_LEVEL_BUCKETS : 0;
}

struct binding *bind(struct scope *scope, value name)
{
    if (!is_identifier(name))
        fail_syntax("not an identifier", name);
    if (find_here(scope, name))
        fail_syntax("bound twice", name);
    struct binding **bucket = &scope->buckets[bucket_of(scope, name)];
    struct binding *binding = arena_allocate(sizeof *binding);
    *binding = (struct binding){.next = *bucket, .name = name, .scope = scope};
    *bucket = binding;
    return binding;
}

struct binding *find_here(const struct scope *scope, value name)
{
    struct binding *binding = scope->buckets[bucket_of(scope, name)];
    while (binding && binding->name != name)
        binding = binding->next;
    return binding;
}

struct binding *find(const struct scope *scope, value name)
{
    for (; scope; scope = scope->parent) {
        struct binding *binding = find_here(scope, name);
        if (binding)
            return binding;
    }
    return is(name, ALIAS) ? find(AS(alias, name)->scope, AS(alias, name)->name) : NULL;
}

void make_global(struct binding *variable, value initial)
{
    variable->global = table_add(initial);
    table_add(strip_aliases(variable->name));
}
