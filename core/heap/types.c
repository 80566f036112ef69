#include "heap/types.h"

#include "base/fork_guard.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_PROGRAM_TYPE 2
_Static_assert(FIRST_PROGRAM_TYPE + LXR_MAX_TYPES <= TYPE_INDEXES, "every type fits a header");

#define TABLE_BYTES (TYPE_INDEXES * sizeof(struct type))

/* LeakSanitizer does not search mappings, so it must be told of the table: otherwise a program that
 * exits with its heap intact is reported for the types' names. NULL in other programs. */
__attribute__((weak, visibility("default"))) void __lsan_register_root_region(const void *, size_t);
__attribute__((weak, visibility("default"))) void __lsan_unregister_root_region(const void *,
                                                                                size_t);

void types_open(struct type_table *table, struct heap *heap)
{
    table->entries = heap->core->reserve(heap, TABLE_BYTES);
    if (!table->entries)
        return;
    if (__lsan_register_root_region)
        __lsan_register_root_region(table->entries, TABLE_BYTES);
    heap->types = table->entries;
    table->entries[0] = (struct type){.tail_word = SIZE_MAX};
    table->entries[1] =
        (struct type){.near_fields = 6, .tail_word = SIZE_MAX, .name = "weak reference"};
    table->count = FIRST_PROGRAM_TYPE;
}

static void type_free(const struct type *type)
{
    free((void *)type->far_words);
    free((void *)type->name);
}

void types_close(struct type_table *table)
{
    for (size_t i = FIRST_PROGRAM_TYPE; i < table->count; i++)
        type_free(&table->entries[i]);
    if (table->entries && __lsan_unregister_root_region)
        __lsan_unregister_root_region(table->entries, TABLE_BYTES);
}

static size_t checked_word(const char *name, const char *what, size_t offset)
{
    if (offset < sizeof(lxr_header))
        fatal("lxr_type_define: bad layout \"%s\": %s %zu is inside the header, which takes the "
              "first 8 bytes",
              name, what, offset);
    if (offset % WORD_BYTES)
        fatal("lxr_type_define: bad layout \"%s\": %s %zu is not aligned to 8 bytes", name, what,
              offset);
    if (offset >= LXR_MAX_HEAP_BYTES)
        fatal("lxr_type_define: bad layout \"%s\": %s %zu is beyond the largest object", name, what,
              offset);
    return offset / WORD_BYTES;
}

static int compare_words(const void *a, const void *b)
{
    return (*(const size_t *)a > *(const size_t *)b) - (*(const size_t *)a < *(const size_t *)b);
}

/* A field that is listed twice, or also lies in the tail, is still one field. */
static bool compile(const lxr_layout *layout, struct type *type)
{
    const char *name = layout->name ? layout->name : "unnamed";
    if (layout->ref_count && !layout->refs)
        fatal("lxr_type_define: bad layout \"%s\": ref_count is %zu, but refs is NULL", name,
              layout->ref_count);
    type->tail_word =
        layout->refs_from ? checked_word(name, "refs_from", layout->refs_from) : SIZE_MAX;
    type->near_fields = ~low_bits(type->tail_word);
    size_t far_count = 0;
    for (size_t i = 0; i < layout->ref_count; i++) {
        size_t word = checked_word(name, "the reference at offset", layout->refs[i]);
        type->near_fields |= word < 64 ? 1ULL << word : 0;
        far_count += word >= 64;
    }
    type->name = strdup(name);
    size_t *far_words = far_count ? calloc(far_count + 1, sizeof *far_words) : NULL;
    type->far_words = far_words;
    if (!type->name || (far_count && !far_words))
        return false;
    for (size_t i = 0; far_words && i < layout->ref_count; i++)
        if (layout->refs[i] / WORD_BYTES >= 64)
            far_words[++far_words[0]] = layout->refs[i] / WORD_BYTES;
    if (far_words)
        qsort(far_words + 1, far_count, sizeof *far_words, compare_words);
    return true;
}

lxr_type types_define(struct type_table *table, const lxr_layout *layout)
{
    struct type type = {0};
    bool compiled = compile(layout, &type);
    guarded_acquire(&table->lock);
    size_t index = compiled && table->count < FIRST_PROGRAM_TYPE + LXR_MAX_TYPES ? table->count : 0;
    if (index) {
        table->entries[index] = type;
        STORE_RELEASE(&table->count, index + 1);
    }
    guarded_release(&table->lock);
    if (!index)
        type_free(&type);
    return (lxr_type)index << HEADER_TYPE_SHIFT;
}
