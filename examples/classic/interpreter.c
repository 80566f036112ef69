/* Runs a program in a postfix language, from standard input. Words take their operands from a
 * stack. `: NAME ... ;` defines one, `if ... else ... then` chooses, and `N times ... next` repeats
 * with `i` as its counter. A `#` starts a comment. */
#include "objects.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum code {
    PICK,
    SWAP,
    DROP,
    ADD,
    MULTIPLY,
    MODULO,
    SAME,
    PRINT,
    NIL,
    CONS,
    FIRST,
    REST,
    SET_REST,
    NEW_LIST,
    APPEND,
    GET,
    SET,
    NAME,
    IF,
    ELSE,
    THEN,
    TIMES,
    NEXT,
    COUNTER,
    DEFINE,
    RETURN,
    NUMBER,
    CALL
};

static const struct {
    const char *text;
    size_t operands;
} words[CALL + 1] = {
    [PICK] = {"pick", 1},      [SWAP] = {"swap", 2},     [DROP] = {"drop", 1},
    [ADD] = {"+", 2},          [MULTIPLY] = {"*", 2},    [MODULO] = {"mod", 2},
    [SAME] = {"=", 2},         [PRINT] = {"print", 1},   [NIL] = {"nil", 0},
    [CONS] = {"pair", 2},      [FIRST] = {"first", 1},   [REST] = {"rest", 1},
    [SET_REST] = {"rest!", 2}, [NEW_LIST] = {"list", 0}, [APPEND] = {"append", 2},
    [GET] = {"get", 2},        [SET] = {"set", 3},       [NAME] = {"name", 1},
    [IF] = {"if", 1},          [ELSE] = {"else", 0},     [THEN] = {"then", 0},
    [TIMES] = {"times", 1},    [NEXT] = {"next", 0},     [COUNTER] = {"i", 0},
    [DEFINE] = {":", 0},       [RETURN] = {";", 0},
};

enum { MAX_STEPS = 1000, MAX_CALLS = 2000 };
static struct step {
    enum code code;
    intptr_t argument; /* a number; or the step that is called, or that ends this one's block */
    char name[32];     /* of a definition */
} program[MAX_STEPS + 1];

static struct step parse(const char *text, intptr_t count)
{
    for (enum code code = 0; code < NUMBER; code++)
        if (strcmp(text, words[code].text) == 0)
            return (struct step){.code = code};
    for (intptr_t at = 0; at < count; at++)
        if (strcmp(text, program[at].name) == 0)
            return (struct step){CALL, .argument = at + 1};
    char *end;
    struct step number = {NUMBER, .argument = strtol(text, &end, 10)};
    if (*end)
        die("unknown word");
    return number;
}

static bool closes(enum code code, enum code opener)
{
    return code == RETURN ? opener == DEFINE
           : code == NEXT ? opener == TIMES
                          : opener == IF || (code == THEN && opener == ELSE);
}

static void compile(void)
{
    intptr_t open[MAX_STEPS];
    size_t depth = 0;
    intptr_t count = 0;
    for (char text[32]; scanf("%31s", text) == 1;) {
        if (text[0] == '#') {
            for (int c = 0; c != '\n' && c != EOF;)
                c = getchar();
            continue;
        }
        enum code code = (program[count] = parse(text, count)).code;
        if (count == MAX_STEPS || (code == DEFINE && scanf("%31s", program[count].name) != 1))
            die("the program is too long, or cut short");
        if (code == ELSE || code == THEN || code == NEXT || code == RETURN) {
            if (!depth || !closes(code, program[open[--depth]].code))
                die("a block ends that has not begun");
            program[open[depth]].argument = count;
        }
        if (code == IF || code == ELSE || code == TIMES || code == DEFINE)
            open[depth++] = count;
        count++;
    }
    if (depth)
        die("a block does not end");
    program[count].code = RETURN;
}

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

/* Replaces the operands of a word by its result. */
static void yield(size_t operands, value result)
{
    vm.depth -= operands;
    if (vm.depth == STACK_VALUES)
        die("the stack is full");
    vm.stack[vm.depth++] = result;
}

/* `end` is just past the top of the stack. Those that change an object leave it there. */
static void run_on_objects(enum code code, value *end)
{
    char text[32];
    struct pair *pair;
    struct list *list;
    switch (code) {
    case CONS:
        pair = allocate(PAIR, sizeof *pair);
        pair->first = end[-2];
        pair->rest = end[-1];
        yield(2, (value)pair);
        break;
    case FIRST:
    case REST:
        pair = object_in(end[-1], PAIR);
        yield(1, code == FIRST ? pair->first : pair->rest);
        break;
    case SET_REST:
        pair_set_rest(object_in(end[-2], PAIR), end[-1]);
        vm.depth--;
        break;
    case NEW_LIST:
        yield(0, (value)allocate(LIST, sizeof *list));
        break;
    case APPEND:
        object_in(end[-2], LIST);
        list_append(&end[-2], &end[-1]);
        vm.depth--;
        break;
    case GET:
        list = object_in(end[-2], LIST);
        yield(2, *(list->items->at + index_in(end[-1], list->count)));
        break;
    case SET:
        list = object_in(end[-3], LIST);
        list_set(list, index_in(end[-2], list->count), end[-1]);
        vm.depth -= 2;
        break;
    default:
        snprintf(text, sizeof text, "name%" PRIdPTR, number_in(end[-1]));
        yield(1, (value)intern(text));
    }
}

static void run_on_numbers(enum code code, const value *end)
{
    uintptr_t left = (uintptr_t)number_in(end[-2]);
    uintptr_t right = (uintptr_t)number_in(end[-1]);
    if (code == MODULO && !right)
        die("division by zero");
    yield(2, integer(code == ADD ? left + right : code == MULTIPLY ? left * right : left % right));
}

/* NOLINTNEXTLINE(misc-no-recursion): calls and loops nest, up to a limit */
static void run(const struct step *step, intptr_t counter, int calls)
{
    if (calls == MAX_CALLS)
        die("calls nest too deeply");
    for (; step->code != RETURN && step->code != NEXT; step++) {
        value *end = vm.stack + vm.depth;
        if (vm.depth < words[step->code].operands)
            die("an operand is missing");
        switch (step->code) {
        case NUMBER:
        case COUNTER:
            yield(0, integer((uintptr_t)(step->code == NUMBER ? step->argument : counter)));
            break;
        case NIL:
            yield(0, 0);
            break;
        case PICK:
            yield(1, *(end - 2 - index_in(end[-1], vm.depth - 1)));
            break;
        case SWAP: {
            value top = end[-1];
            end[-1] = end[-2];
            end[-2] = top;
            break;
        }
        case PRINT:
            printf("%" PRIdPTR "\n", number_in(vm.stack[--vm.depth]));
            break;
        case DROP:
            vm.depth--;
            break;
        case SAME:
            yield(2, integer(end[-2] == end[-1]));
            break;
        case ADD:
        case MULTIPLY:
        case MODULO:
            run_on_numbers(step->code, end);
            break;
        case IF:
            step = vm.stack[--vm.depth] > integer(0) ? step : &program[step->argument];
            break;
        case TIMES:
            for (intptr_t i = 0, count = number_in(vm.stack[--vm.depth]); i < count; i++)
                run(step + 1, i, calls + 1);
            step = &program[step->argument];
            break;
        case ELSE:
        case DEFINE:
            step = &program[step->argument];
            break;
        case CALL:
            run(&program[step->argument], counter, calls + 1);
            break;
        case THEN:
            break;
        default:
            run_on_objects(step->code, end);
        }
    }
}

int main(void)
{
    compile();
    heap_open();
    run(program, 0, 0);
    heap_close();
    return EXIT_SUCCESS;
}
