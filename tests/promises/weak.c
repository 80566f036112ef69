/* Ingredients for weak references, ephemerons, weak fields and weak tables.
 *
 * Each is a population of keys, and a table in `extra` with two weak entries for each slot. A new
 * key takes one of its slot's entries, so the other often names a key that is dead. The ingredients
 * differ only in how an entry is written and read. */
#include "promises.h"

#define VALUE_BYTES 24 /* of an ephemeron's value, which refers to its key */
#define ENTRY_BYTES 48 /* at most, with the object that the entry may need */

enum kind { REFERENCES, EPHEMERONS, FIELDS, TABLE, EPHEMERON_TABLE, TRACED_TABLE };

static enum kind kind_of(const struct use *use)
{
    return (enum kind)(use->part->ingredient - weak_features);
}

static bool has_values(const struct use *use)
{
    return kind_of(use) == EPHEMERONS || kind_of(use) == EPHEMERON_TABLE;
}

static size_t entries_of(const struct use *use)
{
    return 2 * use->slots;
}

static void trace_weak_table(void *table, lxr_visitor *visitor)
{
    for (size_t i = 0; i < lxr_object_bytes(table) / sizeof(ref) - 1; i++)
        lxr_visit_weak(visitor, &((struct node *)table)->slots[i], NULL);
}

static void start_table(struct use *use)
{
    const struct types *types = &program.types;
    lxr_type type_of[] = {types->node,
                          types->node,
                          types->node,
                          types->weak_table,
                          types->ephemeron_table,
                          types->traced_weak_table};
    size_t words = entries_of(use) * (kind_of(use) == EPHEMERON_TABLE ? 2 : 1);
    use->extra = new_object(use->thread, type_of[kind_of(use)], 8 + words * sizeof(ref), 0);
}

/* `key` and `value` are roots. */
static ref new_entry_object(struct use *use, const ref *key, const ref *value)
{
    struct thread *thread = use->thread;
    if (kind_of(use) == FIELDS) {
        ref holder = new_object(thread, program.types.weak_field, 16, 0);
        lxr_weak_store(thread->m, at(holder), at(holder)->slots, *key);
        return holder;
    }
    for (;;) {
        uint64_t finalized = ledger.finalized;
        void *object = kind_of(use) == REFERENCES
                           ? (void *)lxr_weak_new(thread->m, *key)
                           : (void *)lxr_ephemeron_new(thread->m, *key, *value);
        if (object) {
            gauge_add(&ledger.live, lxr_object_bytes(object));
            add_work(thread, lxr_object_bytes(object) + CALL_WORK);
            return ref_to(object);
        }
        recover_from_refusal(thread, ENTRY_BYTES, finalized);
    }
}

static void replace_entry_object(struct use *use, size_t entry, ref object)
{
    ref old = at(use->extra)->slots[entry];
    if (old)
        gauge_subtract(&ledger.live, lxr_object_bytes(at(old)));
    set_slot(use->thread, use->extra, entry, object);
}

static void write_entry(struct use *use, size_t entry, const ref *key, const ref *value)
{
    lxr_mutator *m = use->thread->m;
    struct node *table = at(use->extra);
    if (kind_of(use) == TABLE) {
        lxr_weak_store(m, table, &table->slots[entry], *key);
    } else if (kind_of(use) == EPHEMERON_TABLE) {
        lxr_weak_store(m, table, &table->slots[2 * entry], *key);
        lxr_weak_store(m, table, &table->slots[2 * entry + 1], *value);
    } else if (kind_of(use) == TRACED_TABLE) {
        lxr_will_write(m, table);
        table->slots[entry] = *key;
    } else {
        replace_entry_object(use, entry, new_entry_object(use, key, value));
    }
    add_work(use->thread, CALL_WORK);
}

/* Returns the entry's key, or NULL. */
static ref read_entry(struct use *use, size_t entry)
{
    lxr_mutator *m = use->thread->m;
    ref *slots = at(use->extra)->slots;
    ref key = NULL, value = NULL;
    add_work(use->thread, CALL_WORK);
    if (kind_of(use) == TABLE) {
        key = lxr_weak_load(m, &slots[entry]);
    } else if (kind_of(use) == EPHEMERON_TABLE) {
        key = lxr_weak_load(m, &slots[2 * entry]);
        value = lxr_weak_load(m, &slots[2 * entry + 1]);
    } else if (kind_of(use) == TRACED_TABLE || !slots[entry]) {
        key = slots[entry];
    } else if (kind_of(use) == FIELDS) {
        key = lxr_weak_load(m, at(slots[entry])->slots);
    } else if (kind_of(use) == REFERENCES) {
        key = lxr_weak_get(m, (lxr_weak *)at(slots[entry]));
    } else {
        key = lxr_ephemeron_key(m, (lxr_ephemeron *)at(slots[entry]));
        value = lxr_ephemeron_value(m, (lxr_ephemeron *)at(slots[entry]));
    }
    INTACT(!key || !has_values(use) || (value && at(value)->slots[0] == key));
    return key;
}

/* Bit 0 of the stamp selects the entry. The entry of the key that is being replaced is left to be
 * cleared. */
static ref make_key(struct use *use, uint32_t stamp)
{
    ref old = unit_in(use, use->slot);
    stamp = (stamp & ~1U) | (old ? ~at(old)->header.user & 1 : 0);
    ref key = make_blob(use, stamp), value = NULL;
    lxr_root_push(use->thread->m, &key);
    lxr_root_push(use->thread->m, &value);
    if (has_values(use)) {
        value = new_object(use->thread, program.types.node, VALUE_BYTES, stamp);
        at(value)->slots[0] = key;
    }
    write_entry(use, 2 * use->slot + (stamp & 1), &key, &value);
    lxr_root_pop(use->thread->m, 2);
    return key;
}

static size_t release_key(struct use *use, ref key)
{
    INTACT(read_entry(use, 2 * use->slot + (at(key)->header.user & 1)) == key);
    return check_blob(key) + (has_values(use) ? VALUE_BYTES : 0);
}

/* Reads up to 64 entries as a cache does, and keeps nothing that it finds. */
static void read_entries(struct use *use)
{
    for (unsigned i = (1U << 2 * (use->part->variant % 5)) / 4; i > 0; i--) {
        ref key = read_entry(use, random_below(&use->thread->random, entries_of(use)));
        if (key)
            check_blob(key);
    }
}

/* The main thread keeps its table, to see it cleared. */
static void stop_table(struct use *use)
{
    for (size_t i = 0; kind_of(use) <= FIELDS && i < entries_of(use); i++) {
        if (!use->thread->is_main)
            replace_entry_object(use, i, NULL);
        else if (program.options.fixed_addresses && at(use->extra)->slots[i])
            ledger.stranded_objects++;
    }
}

static size_t count_uncleared(struct use *use)
{
    size_t count = 0;
    for (size_t i = 0; i < entries_of(use); i++)
        count += read_entry(use, i) != NULL;
    return count;
}

void define_weak_types(void)
{
    static const size_t first = offsetof(struct node, slots);
    lxr_layout field = {.name = "weak field", .weak_refs = &first, .weak_ref_count = 1};
    lxr_layout table = {.name = "weak table", .weak_from = first};
    lxr_layout ephemerons = {.name = "ephemeron table", .ephemerons_from = first};
    lxr_layout traced = {.name = "traced weak table", .trace = trace_weak_table};
    program.types.weak_field = lxr_type_define(program.heap, &field);
    program.types.weak_table = lxr_type_define(program.heap, &table);
    program.types.ephemeron_table = lxr_type_define(program.heap, &ephemerons);
    program.types.traced_weak_table = lxr_type_define(program.heap, &traced);
}

#define WEAK(entry_bytes)                                                                          \
    .least = 16, .most = 16 * KIB, .extra_bytes = 2 * (entry_bytes) + VALUE_BYTES,                 \
    .start = start_table, .make = make_key, .release = release_key, .step = read_entries,          \
    .stop = stop_table, .count_uncleared = count_uncleared

const struct ingredient weak_features[] = {
    [REFERENCES] = {"weak-references", 5, WEAK(ENTRY_BYTES)},
    [EPHEMERONS] = {"ephemerons", 4, WEAK(ENTRY_BYTES)},
    [FIELDS] = {"weak-fields", 4, WEAK(24)},
    [TABLE] = {"weak-table", 4, WEAK(8)},
    [EPHEMERON_TABLE] = {"ephemeron-table", 4, WEAK(16)},
    [TRACED_TABLE] = {"traced-weak-table", 3, MAY_PAUSE_LONG, WEAK(8)},
    {0},
};
