/* Turns the text of a program into steps. */
#include "program.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *text;
    size_t operands;
} words[CALL + 1] = {
    [PICK] = {"pick", 1},      [SWAP] = {"swap", 2},
    [DROP] = {"drop", 1},      [ADD] = {"+", 2},
    [MULTIPLY] = {"*", 2},     [MODULO] = {"mod", 2},
    [SAME] = {"=", 2},         [PRINT] = {"print", 1},
    [NIL] = {"nil", 0},        [CONS] = {"pair", 2},
    [FIRST] = {"first", 1},    [REST] = {"rest", 1},
    [SET_REST] = {"rest!", 2}, [NEW_LIST] = {"list", 0},
    [APPEND] = {"append", 2},  [GET] = {"get", 2},
    [SET] = {"set", 3},        [NAME] = {"name", 1},
    [IF] = {"if", 1},          [ELSE] = {"else", 0},
    [THEN] = {"then", 0},      [TIMES] = {"times", 1},
    [NEXT] = {"next", 0},      [COUNTER] = {"i", 0},
    [DEFINE] = {":", 0},       [RETURN] = {";", 0},
    [TAKE] = {"take", 1},      [EXCHANGE] = {"exchange", 3},
    [NEW_MAP] = {"map", 0},    [LOOK_UP] = {"at", 2},
    [PUT] = {"put", 3},        [SPAWN] = {"spawn", 0},
    [RESUME] = {"resume", 2},  [YIELD] = {"yield", 1},
};

struct step program[MAX_STEPS + 1];

static struct step parse(const char *text, intptr_t count)
{
    for (enum code code = 0; code < NUMBER; code++)
        if (strcmp(text, words[code].text) == 0)
            return (struct step){code, .operands = words[code].operands};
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

static intptr_t read_definition(intptr_t count)
{
    char text[32];
    if (scanf("%31s", text) != 1 || parse(text, count).code != CALL)
        die("spawn needs the name of a definition");
    return parse(text, count).argument;
}

void compile(void)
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
        if (code == SPAWN)
            program[count].argument = read_definition(count);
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
