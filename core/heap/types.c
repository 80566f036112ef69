#include "heap/types.h"

#include "base/fork_guard.h"
#include "heap/visitor.h"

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

#define NO_FIELDS                                                                                  \
    {                                                                                              \
        0, SIZE_MAX, NULL                                                                          \
    }

static const struct type_details ephemeron_details = {.name = "weak reference",
                                                      .has_weak_fields = true,
                                                      .plain = NO_FIELDS,
                                                      .weak = NO_FIELDS,
                                                      .pairs_word = 1};

void types_open(struct type_table *table, struct heap *heap)
{
    table->entries = heap->core->reserve(heap, TABLE_BYTES);
    if (!table->entries)
        return;
    if (__lsan_register_root_region)
        __lsan_register_root_region(table->entries, TABLE_BYTES);
    heap->types = table->entries;
    table->entries[0] = (struct type){.strong = NO_FIELDS};
    table->entries[1] =
        (struct type){.strong = {TYPE_IS_SPECIAL, SIZE_MAX, NULL}, .details = &ephemeron_details};
    table->count = FIRST_PROGRAM_TYPE;
}

static void type_free(const struct type *type)
{
    free((void *)type->strong.far_words);
    if (type->details) {
        free((void *)type->details->weak.far_words);
        free((void *)type->details->plain.far_words);
        free((void *)type->details->name);
    }
    free((void *)type->details);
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

static size_t tail_word(const char *name, const char *what, size_t offset)
{
    return offset ? checked_word(name, what, offset) : SIZE_MAX;
}

/* A field that is listed twice, or also lies in the tail, is still one field. */
static bool compile_fields(const char *name, const size_t *offsets, size_t count,
                           struct fields *fields)
{
    fields->near = ~low_bits(fields->tail_word);
    size_t far_count = 0;
    for (size_t i = 0; i < count; i++) {
        size_t word = checked_word(name, "the reference at offset", offsets[i]);
        fields->near |= word < 64 ? 1ULL << word : 0;
        far_count += word >= 64;
    }
    if (!far_count)
        return true;
    size_t *far_words = calloc(far_count + 1, sizeof *far_words);
    fields->far_words = far_words;
    if (!far_words)
        return false;
    for (size_t i = 0; i < count; i++)
        if (offsets[i] / WORD_BYTES >= 64)
            far_words[++far_words[0]] = offsets[i] / WORD_BYTES;
    qsort(far_words + 1, far_count, sizeof *far_words, compare_words);
    return true;
}

static void check_layout(const char *name, const lxr_layout *layout)
{
    if (layout->ref_count && !layout->refs)
        fatal("lxr_type_define: bad layout \"%s\": ref_count is %zu, but refs is NULL", name,
              layout->ref_count);
    if (layout->weak_ref_count && !layout->weak_refs)
        fatal("lxr_type_define: bad layout \"%s\": weak_ref_count is %zu, but weak_refs is NULL",
              name, layout->weak_ref_count);
    if (layout->plain_ref_count && !layout->plain_refs)
        fatal("lxr_type_define: bad layout \"%s\": plain_ref_count is %zu, but plain_refs is NULL",
              name, layout->plain_ref_count);
    if (!!layout->refs_from + !!layout->weak_from + !!layout->ephemerons_from > 1)
        fatal("lxr_type_define: bad layout \"%s\": set only one of refs_from, weak_from and "
              "ephemerons_from",
              name);
    if (layout->alignment > 16 || layout->alignment & (layout->alignment - 1))
        fatal("lxr_type_define: bad layout \"%s\": the alignment is %zu, but must be 8 or 16", name,
              layout->alignment);
    if (layout->weak_cleared && !layout->trace)
        fatal("lxr_type_define: bad layout \"%s\": weak_cleared is for what a callback visits "
              "weakly, so it needs trace",
              name);
}

/* No word is of two kinds. */
static void check_kinds(const struct type *type, const size_t *offsets, size_t count)
{
    const struct type_details *details = type->details;
    for (size_t i = 0; i < count; i++) {
        size_t word = offsets[i] / WORD_BYTES;
        if ((word >= details->pairs_word) + is_field(&type->strong, word, SIZE_MAX) +
                is_field(&details->weak, word, SIZE_MAX) +
                is_field(&details->plain, word, SIZE_MAX) >
            1)
            fatal(
                "lxr_type_define: bad layout \"%s\": the word at offset %zu is two kinds of field; "
                "make it strong, plain, weak, or half of an ephemeron",
                details->name, offsets[i]);
    }
}

static void trace_plain_fields(void *object, lxr_visitor *visitor)
{
    const struct heap *heap = CONTAINER_OF(visitor->codec, const struct heap, codec);
    uint32_t bits = header_bits((uintptr_t)object);
    const struct type_details *details = type_of(heap->types, bits)->details;
    const size_t *far = details->plain.far_words;
    size_t end = MIN(object_words((uintptr_t)object, bits), far ? far[far[0]] + 1 : 64);
    FOR_EACH_OF (slot, &details->plain, object, 0, end)
        lxr_visit_plain(visitor, slot, 1);
    if (details->program_trace)
        details->program_trace(object, visitor);
}

/* Returns false without memory. */
static bool compile(const lxr_layout *layout, struct type *type)
{
    const char *name = layout->name ? layout->name : "unnamed";
    check_layout(name, layout);
    struct type_details *details = malloc(sizeof *details);
    if (!details)
        return false;
    *details = (struct type_details){
        .name = strdup(name),
        .trace = layout->plain_ref_count ? trace_plain_fields : layout->trace,
        .program_trace = layout->trace,
        .plain = NO_FIELDS,
        .destroy = layout->destroy,
        .weak_cleared = layout->weak_cleared,
        .is_fixed = layout->fixed_address,
        .is_aligned = layout->alignment == 16,
        .has_weak_fields = layout->weak_ref_count || layout->weak_from || layout->ephemerons_from,
        .weak.tail_word = tail_word(name, "weak_from", layout->weak_from),
        .pairs_word = tail_word(name, "ephemerons_from", layout->ephemerons_from)};
    type->details = details;
    type->strong.tail_word = tail_word(name, "refs_from", layout->refs_from);
    if (!details->name || !compile_fields(name, layout->refs, layout->ref_count, &type->strong) ||
        !compile_fields(name, layout->weak_refs, layout->weak_ref_count, &details->weak) ||
        !compile_fields(name, layout->plain_refs, layout->plain_ref_count, &details->plain))
        return false;
    check_kinds(type, layout->refs, layout->ref_count);
    check_kinds(type, layout->weak_refs, layout->weak_ref_count);
    check_kinds(type, layout->plain_refs, layout->plain_ref_count);
    details->is_bare = details->trace && !has_any(&type->strong) && !details->has_weak_fields &&
                       !details->is_fixed && !details->weak_cleared;
    if (details->trace || details->destroy || details->is_fixed || details->is_aligned ||
        details->has_weak_fields)
        type->strong.near |= TYPE_IS_SPECIAL;
    return true;
}

lxr_type types_define(struct type_table *table, struct heap *heap, const lxr_layout *given)
{
    lxr_layout layout = *given;
    layout.fixed_address &= !heap->fixed_addresses; /* it would only leave the inner loops */
    struct type type = {0};
    bool compiled = compile(&layout, &type);
    if (layout.destroy)
        STORE(&heap->has_destroy_hooks, true);
    if (layout.plain_ref_count)
        STORE(&heap->has_plain_fields, true);
    guarded_acquire(&table->lock);
    size_t index = compiled && table->count < FIRST_PROGRAM_TYPE + LXR_MAX_TYPES ? table->count : 0;
    if (index) {
        ((struct type_details *)type.details)->handle =
            (lxr_type)index << HEADER_TYPE_SHIFT |
            (layout.fixed_address || layout.alignment == 16 ? LXR_TYPE_SLOW
             : layout.destroy                               ? LXR_TYPE_SLOW | TYPE_ONLY_HOOKED
                                                            : 0);
        table->entries[index] = type;
        STORE_RELEASE(&table->count, index + 1);
    }
    guarded_release(&table->lock);
    if (index)
        return type.details->handle;
    type_free(&type);
    return LXR_NO_TYPE;
}
