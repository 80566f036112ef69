/* Collects a procedure's instructions and captured variables. */
#include "function.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_SLOTS = UINT16_MAX };

struct instruction *emit(struct function *f, int opcode, int a, int b, int c, int top)
{
    if (top >= MAX_SLOTS || b >= MAX_SLOTS)
        fail(ABSENT, "a procedure has more than %d variables and arguments", MAX_SLOTS);
    if (f->count == f->capacity) {
        f->capacity = 2 * f->capacity + 64;
        f->instructions = resize(f->instructions, (size_t)f->capacity * sizeof *f->instructions);
    }
    if (f->frame_words <= top)
        f->frame_words = top + 1;
    f->instructions[f->count] =
        (struct instruction){(uint16_t)opcode, (uint16_t)top, (uint16_t)a, (uint16_t)b, c, 0};
    return &f->instructions[f->count++];
}

/* Jumps to a place that is not known yet are chained through their distances. */
void chain(struct function *f, struct instruction *jump, int *jumps)
{
    jump->d = *jumps;
    *jumps = f->count - 1;
}

void land(struct function *f, int jumps)
{
    while (jumps != NO_JUMPS) {
        int next = f->instructions[jumps].d;
        f->instructions[jumps].d = f->count - jumps;
        jumps = next;
    }
}

int capture(struct function *f, struct binding *variable)
{
    int index = 0;
    struct capture **link = &f->captures;
    for (; *link && (*link)->variable != variable; link = &(*link)->next)
        index++;
    if (!*link) {
        *link = arena_allocate(sizeof **link);
        (*link)->variable = variable;
    }
    return index;
}

int slot_of(const struct function *f, const struct binding *variable)
{
    if (variable->owner == f)
        return (int)variable->slot;
    return variable->lambda == f->lambda && !variable->assignments ? PROCEDURE_SLOT : -1;
}

value finish_function(struct function *f)
{
    const struct node *lambda = f->lambda;
    size_t bytes = (size_t)f->count * sizeof *f->instructions;
    struct code *code = resize(NULL, sizeof *code + bytes);
    code->next = vm.codes;
    code->name = table_add(strip_aliases(lambda->datum));
    code->frame_words = (uint32_t)f->frame_words;
    code->required_count = (uint32_t)(lambda->parameter_count - lambda->has_rest);
    code->has_rest = lambda->has_rest;
    memcpy(code->instructions, f->instructions, bytes);
    free(f->instructions);
    vm.codes = code;
    struct closure *closure = allocate(CLOSURE, sizeof *closure);
    closure->code = code;
    return (value)closure;
}
