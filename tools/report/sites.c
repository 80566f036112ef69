#include "report/sites.h"

#include "report/output.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A semicolon would split the name in two. */
static void put_name(FILE *out, const char *raw)
{
    char *shown = printable_copy(raw);
    for (const char *at = shown; *at; at++)
        fputc(*at == ';' ? ',' : *at, out);
    free(shown);
}

/* A line of the field `stack` is offsets, a build ID and a path, with tabs between. */
static void put_calls_in_file(FILE *out, char *line, size_t *depth, struct symbols *symbols)
{
    char *offsets = strsep(&line, "\t");
    const char *build_id = strsep(&line, "\t");
    for (char *end; line && *depth; offsets = end, --*depth) {
        uint64_t offset = strtoull(offsets, &end, 16);
        if (end == offsets)
            return;
        const char *name = *line ? symbol_at(symbols, line, build_id, offset).name : NULL;
        put_name(out, name ? name : basename(line));
        if (!name)
            fprintf(out, "+0x%" PRIx64, offset);
        fputc(';', out);
    }
}

static char *calls_of(const struct name *stack, size_t depth, struct symbols *symbols)
{
    char *calls = NULL;
    size_t calls_bytes = 0;
    FILE *out = granted(open_memstream(&calls, &calls_bytes));
    char *copy = granted(strdup(stack->raw));
    for (char *rest = copy, *line; (line = strsep(&rest, "\n"));)
        put_calls_in_file(out, line, &depth, symbols);
    free(copy);
    fclose(out);
    return granted(calls);
}

static int by_stack(const void *left, const void *right)
{
    size_t a = ((const struct allocation *)left)->stack->index;
    size_t b = ((const struct allocation *)right)->stack->index;
    return (a > b) - (a < b);
}

static int by_place(const void *left, const void *right)
{
    const struct site *a = left;
    const struct site *b = right;
    int order = strcmp(a->calls, b->calls);
    return order ? order : strcmp(a->type->raw, b->type->raw);
}

static int by_bytes(const void *left, const void *right)
{
    double difference = site_bytes(right) - site_bytes(left);
    return difference != 0 ? (difference > 0) - (difference < 0) : by_place(left, right);
}

/* Looking up symbols is slow, so equal stacks are brought together first. */
static void add_each(struct sites *sites, const struct heap *heap, size_t depth,
                     struct symbols *symbols)
{
    size_t count = heap->allocations.count;
    struct allocation *sorted = allocate(count, sizeof *sorted);
    memcpy(sorted, heap->allocations.items, count * sizeof *sorted);
    qsort(sorted, count, sizeof *sorted, by_stack);
    for (size_t i = 0; i < count; i++) {
        struct site site = {.type = sorted[i].type, .samples = 1};
        site.calls = i && sorted[i].stack == sorted[i - 1].stack
                         ? granted(strdup(sites->all.items[i - 1].calls))
                         : calls_of(sorted[i].stack, depth, symbols);
        site.bytes[sorted[i].fate] = sorted[i].weight_bytes;
        sites->bytes += sorted[i].weight_bytes;
        LIST_ADD(sites->all, site);
    }
    free(sorted);
}

struct sites sites_find(const struct heap *heap, size_t depth, struct symbols *symbols)
{
    struct sites sites = {0};
    if (!heap->allocations.count)
        return sites;
    add_each(&sites, heap, depth, symbols);
    struct site *all = granted(sites.all.items);
    qsort(all, sites.all.count, sizeof *all, by_place);
    size_t last = 0;
    for (size_t i = 1; i < sites.all.count; i++) {
        if (by_place(&all[last], &all[i])) {
            all[++last] = all[i];
            continue;
        }
        all[last].samples++;
        for (size_t fate = 0; fate <= FATE_SURVIVED; fate++)
            all[last].bytes[fate] += all[i].bytes[fate];
        free(all[i].calls);
    }
    sites.all.count = last + 1;
    qsort(all, sites.all.count, sizeof *all, by_bytes);
    return sites;
}

void sites_free(struct sites *sites)
{
    for (size_t i = 0; i < sites->all.count; i++)
        free(sites->all.items[i].calls);
    free(sites->all.items);
}

static void put_folded(FILE *out, const struct site *site, enum fate fate)
{
    static const char *const fates[] = {
        [FATE_UNKNOWN] = "", [FATE_DIED_YOUNG] = ";(died young)", [FATE_SURVIVED] = ";(survived)"};
    for (size_t end = strlen(site->calls), start; end; end = start) {
        const char *before = memrchr(site->calls, ';', end - 1);
        start = before ? (size_t)(before - site->calls) + 1 : 0;
        fwrite(site->calls + start, 1, end - start, out);
    }
    put_name(out, *site->type->raw ? site->type->raw : "(unnamed)");
    fprintf(out, "%s %.0f\n", fates[fate], site->bytes[fate]);
}

void write_folded(FILE *out, const struct trace *trace)
{
    struct symbols symbols = {0};
    for (size_t i = 0; i < trace->heaps.count; i++) {
        struct sites sites = sites_find(trace->heaps.items[i], SIZE_MAX, &symbols);
        for (size_t k = 0; k < sites.all.count; k++)
            for (enum fate fate = 0; fate <= FATE_SURVIVED; fate++)
                if (sites.all.items[k].bytes[fate] > 0)
                    put_folded(out, &sites.all.items[k], fate);
        sites_free(&sites);
    }
    symbols_free(&symbols);
}
