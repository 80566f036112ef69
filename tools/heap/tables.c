/* The tables of types and of roots, for one snapshot or for the change between two. Names come last
 * in a row, so that no name can upset the columns. */
#include "heap/snapshot.h"

#include "figure.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct table {
    bool of_roots;
    bool of_changes;
    size_t rows;
};

/* The largest first, then by name. */
static int compare(int64_t left, int64_t right, const struct class_total *a,
                   const struct class_total *b)
{
    return left != right ? (left < right) - (left > right) : strcmp(a->name->raw, b->name->raw);
}

static int by_retained_bytes(const void *left, const void *right)
{
    const struct class_total *a = left;
    const struct class_total *b = right;
    return compare(a->retained_bytes, b->retained_bytes, a, b);
}

static int by_own_bytes(const void *left, const void *right)
{
    const struct class_total *a = left;
    const struct class_total *b = right;
    return compare(a->own_bytes, b->own_bytes, a, b);
}

static void print_bytes(int64_t bytes, bool is_change)
{
    const char *sign = bytes < 0 ? "-" : is_change && bytes ? "+" : "";
    char text[sizeof(struct figure) + 1];
    snprintf(text, sizeof text, "%s%s", sign, as_bytes((uint64_t)llabs(bytes)).text);
    printf(" %11s", text);
}

static void print_row(const struct class_total *total, struct table table)
{
    if (table.of_changes && total->count)
        printf("%+12" PRId64, total->count);
    else
        printf("%12" PRId64, total->count);
    if (!table.of_roots)
        print_bytes(total->own_bytes, table.of_changes);
    print_bytes(total->retained_bytes, table.of_changes);
    printf("  %s\n", total->name->text);
}

/* Returns how many rows the whole table has. */
static size_t print_table(struct classes classes, struct table table)
{
    qsort(classes.items, classes.count, sizeof *classes.items,
          table.of_roots ? by_retained_bytes : by_own_bytes);
    size_t count = 0;
    for (const struct class_total *total = classes.items; total < classes.items + classes.count;
         total++) {
        if (total->is_root != table.of_roots ||
            !(total->count || total->own_bytes || total->retained_bytes))
            continue;
        if (!count && table.of_roots)
            printf("\n%12s %11s  root\n", "references", "retained");
        else if (!count)
            printf("\n%12s %11s %11s  type\n", "objects", "own", "retained");
        if (count++ < table.rows)
            print_row(total, table);
    }
    if (count > table.rows)
        printf("%12s and %zu more; --top shows them\n", "", count - table.rows);
    return count;
}

bool print_classes(struct classes classes, bool are_changes, size_t rows)
{
    size_t type_count = print_table(classes, (struct table){false, are_changes, rows});
    return print_table(classes, (struct table){true, are_changes, rows}) + type_count != 0;
}
