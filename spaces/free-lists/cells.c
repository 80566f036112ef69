#include "cells.h"

/* The position of the size's highest bit, and the two bits after it. */
static unsigned class_of(size_t bytes)
{
    unsigned power = 63 - (unsigned)__builtin_clzll(bytes);
    return 4 * (power - lowest_bit(MIN_CELL_BYTES)) + (unsigned)(bytes >> (power - 2) & 3);
}

void cells_add(struct cells *self, uintptr_t start, size_t bytes)
{
    ASSERT(bytes >= MIN_CELL_BYTES && class_of(bytes) < SIZE_CLASSES, "a cell has a class");
    struct free_cell *cell = (struct free_cell *)start;
    struct free_cell **list = &self->lists[class_of(bytes)];
    *cell = (struct free_cell){*list, list, bytes};
    if (cell->next)
        cell->next->link = &cell->next;
    *list = cell;
    self->used_classes |= 1ULL << class_of(bytes);
    bit_write(self->starts, word_index(start), true, true);
}

static struct free_cell *remove_cell(struct cells *self, struct free_cell *cell)
{
    ASSERT(*cell->link == cell, "nothing has written to a free cell");
    *cell->link = cell->next;
    if (cell->next)
        cell->next->link = cell->link;
    bit_write(self->starts, word_index((uintptr_t)cell), false, true);
    return cell;
}

struct free_cell *cells_take(struct cells *self, size_t bytes)
{
    unsigned first = bytes <= MIN_CELL_BYTES ? 0 : class_of(bytes - 1) + 1;
    for (uint64_t classes; (classes = self->used_classes & ~low_bits(first));) {
        unsigned size_class = lowest_bit(classes);
        if (self->lists[size_class])
            return remove_cell(self, self->lists[size_class]);
        self->used_classes &= ~(1ULL << size_class);
    }
    return NULL;
}

struct free_cell *cells_search(struct cells *self, size_t bytes)
{
    struct free_cell *cell = self->lists[class_of(MAX(bytes, MIN_CELL_BYTES))];
    while (cell && cell->bytes < bytes)
        cell = cell->next;
    return cell ? remove_cell(self, cell) : NULL;
}

void cells_remove_range(struct cells *self, uintptr_t start, uintptr_t end)
{
    size_t last = word_index(end);
    for (size_t at = word_index(start); (at = bits_find(self->starts, at, last, true)) < last;)
        remove_cell(self, (struct free_cell *)(at * WORD_BYTES));
}

void cells_check(const struct cells *self, struct bitmap live)
{
    for (unsigned size_class = 0; size_class < SIZE_CLASSES; size_class++) {
        for (const struct free_cell *cell = self->lists[size_class]; cell; cell = cell->next) {
            size_t first = word_index((uintptr_t)cell);
            size_t end = first + cell->bytes / WORD_BYTES;
            ASSERT(*cell->link == cell && bit_test(self->starts, first), "a cell can be found");
            ASSERT(class_of(cell->bytes) == size_class && self->used_classes >> size_class & 1,
                   "a cell is in the list of its size");
            ASSERT(bits_find(live, first, end, true) == end, "a free cell holds no mature object");
        }
    }
}
