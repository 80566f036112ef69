/* Allocation, the barrier, the safepoint poll and local roots: inline, and driven by data in the
 * mutator, so that one binary runs under every collector. Include <lxr/lxr.h>, not this file. */
#ifndef LXR_FAST_PATHS_H
#define LXR_FAST_PATHS_H

#include <lxr/base.h>

LXR_BEGIN_DECLARATIONS

/* The start of a mutator; the library allocates the whole. Programs have these offsets and the
 * constants below compiled in, so they change only with the soname. */
struct lxr_mutator {
    uintptr_t cursor;        /*  0: the next free byte */
    uintptr_t limit;         /*  8: the end of the free bytes, or 0 to force the slow path */
    uintptr_t unlogged;      /* 16: the base of the unlog bits, one per word */
    uintptr_t unlogged_mask; /* 24: applied to a slot's byte index in them */
    void **root_top;         /* 32: the stack of addresses of local roots */
    void **root_end;         /* 40 */
    void **root_base;        /* 48 */
    uint32_t poll;           /* 56: not 0 when the thread should call lxr_safepoint_slow */
};

#define LXR_MIN_OBJECT_BYTES 16U
#define LXR_MAX_INLINE_BYTES 2048U /* larger requests always take the slow path */
#define LXR_PREFETCH_BYTES 4096U   /* how far ahead of a new object the next memory is fetched */
#define LXR_HEADER_BYTES_SHIFT 16  /* a new object's `gc` is `type | bytes << 16` */

/* Set in a type with a destroy hook or an alignment of 16, which always takes the slow path. */
#define LXR_TYPE_SLOW 0x80000000U

/* Added to the address of a pushed root that holds a plain pointer. */
#define LXR_PLAIN_ROOT 1U

/* The out-of-line halves of the functions below. Generated code calls them as these do. */
LXR_API void *lxr_alloc_slow(lxr_mutator *m, lxr_type type, size_t bytes);
LXR_API void lxr_store_slow(lxr_mutator *m, void *object, void *slot);
LXR_API void lxr_will_write_slow(lxr_mutator *m, void *object);
LXR_API void lxr_will_replace_slow(lxr_mutator *m, void *object, void *lost, void *gained);
LXR_API void lxr_safepoint_slow(lxr_mutator *m);
LXR_API void lxr_root_push_slow(lxr_mutator *m);
LXR_API __attribute__((noreturn)) void lxr_root_pop_slow(lxr_mutator *m, size_t count);

LXR_BEGIN_SHADOWING_

#define LXR_INLINE static inline __attribute__((always_inline, unused))
#define LXR_RARELY(condition) __builtin_expect(!!(condition), 0)

/* Another thread may lower the limit. Compilers spend an instruction on an atomic load, which on
 * x86-64 the comparison can do by itself. */
LXR_INLINE bool lxr_is_past_limit_(const lxr_mutator *m, uintptr_t end)
{
#if defined(__x86_64__) && defined(__GCC_ASM_FLAG_OUTPUTS__)
    bool is_past;
    __asm__ __volatile__("cmp {%2, %1|%1, %2}" : "=@cca"(is_past) : "r"(end), "m"(m->limit));
    return is_past;
#else
    return end > __atomic_load_n(&m->limit, __ATOMIC_RELAXED);
#endif
}

/* Returns a zeroed, aligned object of `bytes` bytes, header included, or NULL when the heap is
 * full, which leaves it usable. Owner; a safepoint. */
LXR_INLINE void *lxr_alloc(lxr_mutator *m, lxr_type type, size_t bytes)
{
    size_t size = bytes < LXR_MIN_OBJECT_BYTES ? LXR_MIN_OBJECT_BYTES : (bytes + 7) & ~(size_t)7;
    uintptr_t start = m->cursor;
    if (LXR_RARELY(bytes > LXR_MAX_INLINE_BYTES))
        return lxr_alloc_slow(m, type, bytes);
    uint32_t size_bits = (uint32_t)(size << LXR_HEADER_BYTES_SHIFT);
    uint32_t gc = type ^ size_bits;
    if (LXR_RARELY(gc & LXR_TYPE_SLOW) || LXR_RARELY(lxr_is_past_limit_(m, start + size))) {
        __asm__("" : "+r"(gc)); /* or the compiler would keep a copy of `type` for this */
        return lxr_alloc_slow(m, gc ^ size_bits, bytes);
    }
    m->cursor = start + size;
    __builtin_prefetch((const void *)(start + LXR_PREFETCH_BYTES), 1);
    lxr_header *object = (lxr_header *)start;
    if (!object)
        __builtin_unreachable(); /* moves the caller's test for NULL to the slow path */
    object->gc = gc;
    return object;
}

/* Whether the word at `address` has to be logged before it is written. The load acquires, so the
 * write follows the read of the old value by whoever cleared the bit. */
LXR_INLINE bool lxr_is_unlogged_(const lxr_mutator *m, const void *address)
{
    uintptr_t at = (uintptr_t)address;
    const uint8_t *byte = (const uint8_t *)(m->unlogged + ((at >> 6) & m->unlogged_mask));
    unsigned bits = __atomic_load_n(byte, __ATOMIC_ACQUIRE);
    return LXR_RARELY(bits != 0) && ((bits >> ((at >> 3) & 7)) & 1);
}

/* Stores `value` in the reference field `slot` of `object`, with release order. Owner; never a
 * safepoint. A new object's fields may be stored plainly until its thread's next safepoint. */
LXR_INLINE void lxr_store(lxr_mutator *m, void *object, void *slot, void *value)
{
    typedef void *__attribute__((may_alias)) lxr_word;
    if (lxr_is_unlogged_(m, slot))
        lxr_store_slow(m, object, slot);
    __atomic_store_n((lxr_word *)slot, value, __ATOMIC_RELEASE);
}

/* Call it before changing anything that the object's `trace` callback reads. It holds until the
 * thread's next safepoint, and a new object needs none until then. Owner; never a safepoint. */
LXR_INLINE void lxr_will_write(lxr_mutator *m, void *object)
{
    if (lxr_is_unlogged_(m, object))
        lxr_will_write_slow(m, object);
}

/* In place of lxr_will_write, at a cost that does not depend on the object's size: the callback
 * will visit the word `lost` once less, and `gained` once more. Either may be no reference, such as
 * NULL. Both are strong. Make the change before the thread's next safepoint, and keep other threads
 * from changing the object meanwhile. Owner; never a safepoint. */
LXR_INLINE void lxr_will_replace(lxr_mutator *m, void *object, void *lost, void *gained)
{
    if (lxr_is_unlogged_(m, object))
        lxr_will_replace_slow(m, object, lost, gained);
}

/* The same for a change after which the callback visits the same references: as when the object's
 * memory is reallocated, or its words are permuted. Ephemerons must keep their values. */
LXR_INLINE void lxr_will_rearrange(lxr_mutator *m, void *object)
{
    lxr_will_replace(m, object, NULL, NULL);
}

/* `object->field = value` through the barrier; `field` may be `items[i]`, and a pointer or a
 * 64-bit integer. Evaluates `value` first, as it may move `object`, and every argument once.
 * The locals of a store inside an argument hide those of the outer store, which does no harm. */
#define LXR_STORE(m, object, field, value)                                                         \
    do {                                                                                           \
        LXR_BEGIN_SHADOWING_                                                                       \
        __typeof__((object)->field) lxr_value_ = (value);                                          \
        __typeof__(&*(object)) lxr_object_ = (object);                                             \
        LXR_END_SHADOWING_                                                                         \
        lxr_store((m), lxr_object_, (void *)&lxr_object_->field, (void *)(uintptr_t)lxr_value_);   \
    } while (0)

/* Lets a pending pause run. Call it in loops that do not allocate. Owner; a safepoint. */
LXR_INLINE void lxr_safepoint(lxr_mutator *m)
{
    if (LXR_RARELY(__atomic_load_n(&m->poll, __ATOMIC_RELAXED)))
        lxr_safepoint_slow(m);
}

/* Makes the local at `slot` a root, which collections update. Owner; not a safepoint. */
LXR_INLINE void lxr_root_push(lxr_mutator *m, void *slot)
{
    if (LXR_RARELY(m->root_top == m->root_end))
        lxr_root_push_slow(m);
    *m->root_top++ = slot;
}

/* The same for a local that holds a plain pointer in a heap with tags. It pins its object. */
LXR_INLINE void lxr_root_push_plain(lxr_mutator *m, void *slot)
{
    lxr_root_push(m, (char *)slot + LXR_PLAIN_ROOT);
}

/* Drops the latest `count` roots. Owner; not a safepoint. Popping too many is misuse. */
LXR_INLINE void lxr_root_pop(lxr_mutator *m, size_t count)
{
    if (LXR_RARELY((size_t)(m->root_top - m->root_base) < count))
        lxr_root_pop_slow(m, count);
    m->root_top -= count;
}

LXR_END_SHADOWING_

/* Exported twins of the inline functions, for foreign callers. */
LXR_API void *lxr_alloc_call(lxr_mutator *m, lxr_type type, size_t bytes);
LXR_API void lxr_store_call(lxr_mutator *m, void *object, void *slot, void *value);
LXR_API void lxr_will_write_call(lxr_mutator *m, void *object);
LXR_API void lxr_will_replace_call(lxr_mutator *m, void *object, void *lost, void *gained);
LXR_API void lxr_safepoint_call(lxr_mutator *m);
LXR_API void lxr_root_push_call(lxr_mutator *m, void *slot);
LXR_API void lxr_root_pop_call(lxr_mutator *m, size_t count);

LXR_END_DECLARATIONS

#endif
