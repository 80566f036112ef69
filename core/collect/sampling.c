#include "collect/collector.h"

#include "base/locate.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FRAMES 64
#define STACK_TEXT_BYTES 4096
#define LN_2 0.6931471805599453

/* To four digits, without the maths library. `bits` is not 0. */
static double log_of_fraction(uint64_t bits)
{
    int zeros = __builtin_clzll(bits);
    double mantissa = (double)(bits << zeros) / 0x1p64;
    double z = (mantissa - 1) / (mantissa + 1);
    return 2 * z * (1 + z * z / 3 + z * z * z * z / 5) - zeros * LN_2;
}

uint64_t sampling_distance(struct mutator *m)
{
    uint64_t bits = m->random ? m->random : (clock_ns() * 0x9E3779B97F4A7C15ULL) | 1;
    bits ^= bits << 13;
    bits ^= bits >> 7;
    bits ^= bits << 17;
    m->random = bits;
    return (uint64_t)(-log_of_fraction(bits) * (double)m->heap->settings->sample_bytes);
}

/* The frames before the program's first are the provider's and the library's. */
static size_t first_of_program(const uintptr_t *frames, size_t count)
{
    struct location library;
    size_t first = 0;
    if (!locate((uintptr_t)sampling_record, &library))
        return 0;
    while (first < count && !location_holds(&library, frames[first]))
        first++;
    while (first < count && location_holds(&library, frames[first]))
        first++;
    return first;
}

/* Writes a line for each run of frames in one file: see the field `stack` in docs/tracing.md. */
static void describe_stack(char *text, const uintptr_t *frames, size_t count)
{
    size_t length = 0;
    text[0] = '\0';
    for (size_t i = first_of_program(frames, count); i < count;) {
        struct location file;
        if (!locate(frames[i], &file))
            file = (struct location){.offset = frames[i], .start = frames[i], .bytes = 1};
        file.path[strcspn(file.path, "\n")] = '\0';
        uintptr_t bias = frames[i] - file.offset;
        if (length + sizeof file + MAX_FRAMES * sizeof "0123456789abcdef" > STACK_TEXT_BYTES)
            return;
        for (; i < count && location_holds(&file, frames[i]); i++)
            length += (size_t)snprintf(text + length, STACK_TEXT_BYTES - length, "%" PRIxPTR " ",
                                       frames[i] - bias);
        length += (size_t)snprintf(text + length, STACK_TEXT_BYTES - length, "\t%s\t%s\n",
                                   file.build_id, file.path);
    }
}

static bool remember(struct collector *collector, uintptr_t object)
{
    struct samples *samples = &collector->samples;
    guarded_acquire(&collector->roots->lock);
    bool has_room =
        grow_array(&samples->objects, &samples->capacity, samples->count, sizeof object);
    if (has_room)
        samples->objects[samples->count++] = object;
    guarded_release(&collector->roots->lock);
    return has_room;
}

void sampling_record(struct collector *collector, uintptr_t object)
{
    const struct probes *probes = probes_of(collector->probes);
    if (!probes || !probes->wants_samples())
        return;
    int saved = errno;
    char *stack = malloc(STACK_TEXT_BYTES); /* too large for a fiber's stack */
    if (stack && (!collector->roots->mature || remember(collector, object))) {
        uintptr_t frames[MAX_FRAMES];
        uint32_t bits = header_bits(object);
        const char *type = type_name(collector->heap->types, bits);
        describe_stack(stack, frames, probes->backtrace(frames, MAX_FRAMES));
        PROBE(collector->probes, sample,
              &(struct probe_sample){object, object_bytes(object, bits),
                                     collector->heap->settings->sample_bytes, type ? type : "",
                                     stack});
    }
    free(stack);
    errno = saved;
}

void sampling_judge(struct collector *collector, bool is_concurrent)
{
    const struct mature_objects *mature = collector->roots->mature;
    struct samples *samples = &collector->samples;
    if (!samples->ended_count)
        return;
    if (is_concurrent)
        guarded_acquire(&collector->roots->lock);
    for (size_t i = 0; i < samples->ended_count; i++) {
        uintptr_t object = samples->objects[i];
        if ((!is_concurrent && header_bits(object) & HEADER_FORWARDED) ||
            mature->around(mature->state, object) == object)
            PROBE(collector->probes, survivor, object);
    }
    samples->count -= samples->ended_count;
    memmove(samples->objects, samples->objects + samples->ended_count,
            samples->count * sizeof *samples->objects);
    samples->ended_count = 0;
    if (is_concurrent)
        guarded_release(&collector->roots->lock);
}
