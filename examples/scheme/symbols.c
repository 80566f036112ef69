/* Symbols, interned in a table that does not keep them alive: a vector of weak references, probed
 * linearly. Entries that have cleared stay until the table is next rebuilt. */
#include "runtime.h"

#include <string.h>

enum { MIN_CAPACITY = 2048 };

value symbol_table;
static size_t used_entries;

size_t hash_text(value text)
{
    uint64_t hash = 0xcbf29ce484222325; /* FNV-1a */
    for (size_t i = 0; i < AS(string, text)->length; i++)
        hash = (hash ^ AS(string, text)->characters[i]) * 0x100000001b3;
    return hash ^ hash >> 32;
}

/* Returns the entry of the symbol spelt `text`, or else the empty entry where it belongs. */
static value *find_entry(struct vector *table, value text)
{
    for (size_t i = hash_text(text);; i++) {
        value *entry = &table->items[i & (table->length - 1)];
        if (!*entry)
            return entry;
        value known = weak_get(*entry);
        if (known && is_same_text(known, text))
            return entry;
    }
}

static void rebuild_table(void)
{
    const struct vector *old = AS(vector, symbol_table);
    size_t old_capacity = old ? old->length : 0, live_entries = 0, capacity = MIN_CAPACITY;
    for (size_t i = 0; i < old_capacity; i++)
        live_entries += old->items[i] && weak_get(old->items[i]);
    while (capacity < 3 * live_entries)
        capacity *= 2;
    struct vector *table = AS(vector, make_sequence(VECTOR, capacity));
    used_entries = 0;
    for (size_t i = 0; i < old_capacity; i++) {
        value known = old->items[i] ? weak_get(old->items[i]) : 0;
        if (known) {
            *find_entry(table, known) = old->items[i];
            used_entries++;
        }
    }
    symbol_table = (value)table;
}

static value copy_text(enum type type, value text)
{
    size_t length = AS(string, text)->length;
    value copy = make_sequence(type, length);
    memcpy(AS(string, copy)->characters, AS(string, text)->characters, length * sizeof(uint32_t));
    return copy;
}

value intern(value string)
{
    if (!symbol_table || 2 * used_entries >= AS(vector, symbol_table)->length)
        rebuild_table();
    value known = *find_entry(AS(vector, symbol_table), string);
    if (known)
        return weak_get(known);
    value fresh = copy_text(SYMBOL, string);
    value weak = weak_new(fresh);
    struct vector *table = AS(vector, symbol_table);
    store(table, find_entry(table, fresh), weak);
    used_entries++;
    return fresh;
}

value symbol(const char *name)
{
    return intern(string_from_utf8(name));
}

bool is_named(value text, const char *ascii)
{
    if (!is(text, SYMBOL) && !is(text, STRING))
        return false;
    size_t length = AS(string, text)->length;
    for (size_t i = 0; i < length; i++)
        if (!ascii[i] || AS(string, text)->characters[i] != (uint8_t)ascii[i])
            return false;
    return !ascii[length];
}

BUILTIN(string_to_symbol)
{
    return intern(expect("string->symbol", arguments[0], STRING));
}

BUILTIN(symbol_to_string)
{
    return copy_text(STRING, expect("symbol->string", arguments[0], SYMBOL));
}

const struct builtin symbol_builtins[] = {
    {"string->symbol", string_to_symbol, 1, 1},
    {"symbol->string", symbol_to_string, 1, 1},
    {0},
};
