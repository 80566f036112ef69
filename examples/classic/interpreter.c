/* Runs a program from standard input. With --stalls it then reports the longest that it was held
 * up. */
#include "program.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define STEPS_PER_TIMING 8192

static value integer(uintptr_t number)
{
    return number << 1 | 1;
}

static intptr_t number_in(value operand)
{
    if (!(operand & 1))
        die("a number is needed");
    return (intptr_t)operand >> 1;
}

static void *object_in(value operand, enum kind kind)
{
    if (!operand || operand & 1 || KIND_OF(operand) != kind)
        die("an operand is of the wrong kind");
    return (void *)operand;
}

static size_t index_in(value operand, size_t count)
{
    if ((size_t)number_in(operand) >= count)
        die("an index is out of range");
    return (size_t)number_in(operand);
}

static struct list *list_in(value operand)
{
    return object_in(operand, LIST);
}

static size_t index_into(value list, value operand)
{
    return index_in(operand, list_in(list)->end - list_in(list)->first);
}

static value key_in(value operand)
{
    return operand & 1 ? operand : (value)object_in(operand, STRING);
}

static void *doubled(void *memory, size_t *capacity, size_t item_bytes)
{
    size_t old_bytes = *capacity * item_bytes;
    *capacity = *capacity ? 2 * *capacity : 8;
    return resize(memory, old_bytes, *capacity * item_bytes);
}

/* Replaces the operands of a word by its result. */
static inline void give(size_t operands, value result)
{
    struct fiber *fiber = vm.fiber;
    fiber->depth -= operands;
    if (fiber->depth == fiber->capacity)
        fiber->stack = doubled(fiber->stack, &fiber->capacity, sizeof(value));
    fiber->stack[fiber->depth++] = result;
}

static inline void push_frame(struct fiber *fiber, struct frame frame)
{
    if (fiber->frame_count == fiber->frame_capacity)
        fiber->frames = doubled(fiber->frames, &fiber->frame_capacity, sizeof frame);
    fiber->frames[fiber->frame_count++] = frame;
}

static intptr_t counter_of(const struct fiber *fiber)
{
    return fiber->frame_count ? fiber->frames[fiber->frame_count - 1].counter : 0;
}

/* `end` is just past the top of the stack. The words that change an object leave it there. */
static void run_on_objects(const struct step *step, value *end)
{
    char text[32];
    struct pair *pair;
    struct fiber *fiber;
    switch (step->code) {
    case CONS:
        pair = allocate(PAIR, sizeof *pair);
        pair->first = end[-2];
        pair->rest = end[-1];
        give(2, (value)pair);
        return;
    case FIRST:
    case REST:
        pair = object_in(end[-1], PAIR);
        give(1, step->code == FIRST ? pair->first : pair->rest);
        return;
    case NAME:
        snprintf(text, sizeof text, "name%" PRIdPTR, number_in(end[-1]));
        give(1, (value)intern(text));
        return;
    case NEW_LIST:
    case NEW_MAP:
        give(0, (value)allocate(step->code == NEW_LIST ? LIST : MAP, sizeof(struct list)));
        return;
    case GET:
        give(2, *(list_in(end[-2])->items->at + list_in(end[-2])->first +
                  index_into(end[-2], end[-1])));
        return;
    case TAKE:
        index_into(end[-1], integer(0));
        give(0, list_take_first(list_in(end[-1])));
        return;
    case LOOK_UP:
        give(2, map_get(object_in(end[-2], MAP), key_in(end[-1])));
        return;
    case SPAWN:
        fiber = allocate(FIBER, sizeof *fiber);
        fiber->step = (size_t)step->argument;
        give(0, (value)fiber);
        return;
    case SET_REST:
        pair_set_rest(object_in(end[-2], PAIR), end[-1]);
        break;
    case APPEND:
        list_in(end[-2]);
        list_append(&end[-2], &end[-1]);
        break;
    case SET:
        list_set(list_in(end[-3]), index_into(end[-3], end[-2]), end[-1]);
        break;
    case EXCHANGE:
        list_exchange(list_in(end[-3]), index_into(end[-3], end[-2]), index_into(end[-3], end[-1]));
        break;
    default:
        object_in(end[-3], MAP);
        key_in(end[-2]);
        map_put(&end[-3], &end[-2], &end[-1]);
    }
    vm.fiber->depth -= step->operands - 1;
}

static void run_on_numbers(enum code code, const value *end)
{
    uintptr_t left = (uintptr_t)number_in(end[-2]);
    uintptr_t right = (uintptr_t)number_in(end[-1]);
    if (code == MODULO && !right)
        die("division by zero");
    give(2, integer(code == ADD ? left + right : code == MULTIPLY ? left * right : left % right));
}

static void pass_value(const struct step *step, const value *end)
{
    struct fiber *from = vm.fiber;
    struct fiber *to = step->code == RESUME ? object_in(end[-2], FIBER) : from->caller;
    if (!to || to == from || (step->code == RESUME && to->caller))
        die("no fiber is waiting there");
    value passed = end[-1];
    from->depth -= step->operands;
    from->step = (size_t)(step - program) + 1;
    fiber_switch(to, step->code == RESUME ? from : to->caller);
    give(0, passed);
}

/* For the words that choose the next step. Returns the one before that, or NULL at the end. */
static const struct step *jump(const struct step *step)
{
    struct fiber *fiber = vm.fiber;
    struct frame *frame = fiber->frame_count ? &fiber->frames[fiber->frame_count - 1] : NULL;
    size_t at = (size_t)(step - program);
    intptr_t count;
    switch (step->code) {
    case IF:
        return fiber->stack[--fiber->depth] > integer(0) ? step : &program[step->argument];
    case TIMES:
        if ((count = number_in(fiber->stack[--fiber->depth])) <= 0)
            return &program[step->argument];
        push_frame(fiber, (struct frame){at, 0, count});
        return step;
    case CALL:
        push_frame(fiber, (struct frame){at, counter_of(fiber), 0});
        return &program[step->argument - 1];
    case NEXT:
    case RETURN:
        if (!frame)
            return NULL;
        if (step->code == NEXT && ++frame->counter < frame->count)
            return &program[frame->step];
        fiber->frame_count--;
        return step->code == NEXT ? step : &program[frame->step];
    default:
        return &program[step->argument];
    }
}

static uint64_t longest_stall_ns;

static void time_steps(void)
{
    static uint64_t before_ns;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint64_t now_ns = (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
    if (before_ns && now_ns - before_ns > longest_stall_ns)
        longest_stall_ns = now_ns - before_ns;
    before_ns = now_ns;
}

/* The program ends when any fiber does. */
static void run(void)
{
    const struct step *step = program;
    for (unsigned steps = 0;; step++) {
        if (steps++ % STEPS_PER_TIMING == 0)
            time_steps();
        struct fiber *fiber = vm.fiber;
        value *end = fiber->stack + fiber->depth;
        if (fiber->depth < step->operands)
            die("an operand is missing");
        switch (step->code) {
        case NUMBER:
        case COUNTER:
            give(0,
                 integer((uintptr_t)(step->code == NUMBER ? step->argument : counter_of(fiber))));
            break;
        case NIL:
            give(0, 0);
            break;
        case PICK:
            give(1, *(end - 2 - index_in(end[-1], fiber->depth - 1)));
            break;
        case SWAP: {
            value top = end[-1];
            end[-1] = end[-2];
            end[-2] = top;
            break;
        }
        case PRINT:
            printf("%" PRIdPTR "\n", number_in(fiber->stack[--fiber->depth]));
            break;
        case DROP:
            fiber->depth--;
            break;
        case SAME:
            give(2, integer(end[-2] == end[-1]));
            break;
        case ADD:
        case MULTIPLY:
        case MODULO:
            run_on_numbers(step->code, end);
            break;
        case RESUME:
        case YIELD:
            pass_value(step, end);
            step = &program[vm.fiber->step - 1];
            break;
        case IF:
        case ELSE:
        case TIMES:
        case NEXT:
        case DEFINE:
        case CALL:
        case RETURN:
            if (!(step = jump(step)))
                return;
            break;
        case THEN:
            break;
        default:
            run_on_objects(step, end);
        }
    }
}

int main(int count, char **arguments)
{
    compile();
    heap_open();
    vm.names = allocate(NAMES, sizeof *vm.names);
    vm.fiber = allocate(FIBER, sizeof *vm.fiber);
    vm.fiber->is_running = true;
    vm.fiber->stack = doubled(NULL, &vm.fiber->capacity, sizeof(value));
    run();
    heap_close();
    if (count > 1 && strcmp(arguments[1], "--stalls") == 0)
        fprintf(stderr, "longest stall, in ns: %" PRIu64 "\n", longest_stall_ns);
    return EXIT_SUCCESS;
}
