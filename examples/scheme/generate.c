/* Generates instructions from the compiler's tree.
 *
 * Slots are handed out like a stack: `top` is the first free one. An expression's `target` is a
 * slot, which it writes last of all, or else DISCARD or TAIL. Closures copy the variables that they
 * capture, so a variable that is assigned lives in a box. */
#include "function.h"

enum { DISCARD = -1, TAIL = -2 };

static void generate(struct function *f, struct node *node, int target, int top);
static void generate_test(struct function *f, struct node *node, bool sense, int *jumps, int top);

static void deliver(struct function *f, int slot, int target, int top)
{
    if (target == TAIL)
        emit(f, OP_RETURN, 0, slot, 0, top);
    else if (target != DISCARD && target != slot)
        emit(f, OP_MOVE, target, slot, 0, top);
}

static int slot_for(int target, int top)
{
    return target >= 0 ? target : top;
}

static void generate_constant(struct function *f, value datum, int target, int top)
{
    if (target == DISCARD)
        return;
    emit(f, OP_CONSTANT, slot_for(target, top), 0, table_add(datum), top);
    deliver(f, slot_for(target, top), target, top);
}

/* The same, but loads a captured one into `spare`. */
static int locate(struct function *f, struct binding *variable, int spare, int top)
{
    if (slot_of(f, variable) >= 0)
        return slot_of(f, variable);
    emit(f, OP_CAPTURED, spare, 0, capture(f, variable), top);
    return spare;
}

static void generate_reference(struct function *f, struct binding *variable, int target, int top)
{
    int slot = slot_for(target, top);
    if (variable->global)
        emit(f, OP_GLOBAL, slot, 0, (int)variable->global, top);
    else if (variable->assignments)
        emit(f, OP_UNBOX, slot, locate(f, variable, slot, top),
             table_add(strip_aliases(variable->name)), top);
    else
        slot = locate(f, variable, slot, top);
    deliver(f, slot, target, top);
}

/* Returns a slot with the value of `node`: a variable's own, or else a new one. */
static int operand(struct function *f, struct node *node, int *top)
{
    const struct binding *variable = node->kind == REFERENCE ? node->variable : NULL;
    if (variable && !variable->global && !variable->assignments && slot_of(f, variable) >= 0)
        return slot_of(f, variable);
    generate(f, node, *top, *top);
    return (*top)++;
}

static void generate_assignment(struct function *f, struct node *node, int top)
{
    int slot = operand(f, node->parts[0], &top);
    if (node->variable->global)
        emit(f, OP_SET_GLOBAL, 0, slot, (int)node->variable->global, top);
    else
        emit(f, OP_SET_BOX, locate(f, node->variable, top, top), slot, 0, top);
}

static void place(struct function *f, struct binding *variable, int slot, int top)
{
    variable->owner = f;
    variable->slot = slot;
    if (variable->assignments)
        emit(f, OP_BOX, slot, 0, 0, top);
}

/* Starts a LAMBDA or a LOOP, whose parameters are in the slots below `top`. */
static void generate_entry(struct function *f, struct node *node, int target, int top)
{
    int count = (int)node->parameter_count;
    node->start = f->count;
    for (int i = 0; i < count; i++)
        place(f, node->parameters[i], top - count + i, top);
    generate(f, node->body, target, top);
}

/* Returns a closure that has captured nothing yet, and the list of what it must. */
static value compile(struct node *lambda, struct capture **captures)
{
    struct function f = {.lambda = lambda};
    generate_entry(&f, lambda, TAIL, FIRST_ARGUMENT_SLOT + (int)lambda->parameter_count);
    *captures = f.captures;
    return finish_function(&f);
}

static struct capture *generate_closure(struct function *f, struct node *lambda, int slot, int top)
{
    struct capture *captures;
    int blank = table_add(compile(lambda, &captures)), start = f->count;
    emit(f, captures ? OP_CLOSURE : OP_CONSTANT, slot, 0, blank, top);
    for (const struct capture *each = captures; each; each = each->next) {
        if (slot_of(f, each->variable) >= 0)
            emit(f, OP_MOVE, 0, slot_of(f, each->variable), 0, top);
        else
            emit(f, OP_CAPTURED, 0, 0, capture(f, each->variable), top);
        f->instructions[start].b++;
    }
    return captures;
}

static bool defines_procedure(const struct node *node)
{
    return node->kind == DEFINITION && !node->variable->global && node->parts[0]->kind == LAMBDA;
}

/* Makes `count` procedures that may refer to one another, and returns the new top. Each closure is
 * patched afterwards with those that were made later than itself. */
static int generate_procedures(struct function *f, struct node **definitions, size_t count, int top)
{
    struct capture **captures = arena_allocate(count * sizeof(void *));
    for (size_t i = 0; i < count; i++)
        if (!definitions[i]->variable->assignments)
            place(f, definitions[i]->variable, top++, 0);
    for (size_t i = 0; i < count; i++)
        if (!definitions[i]->variable->assignments)
            captures[i] = generate_closure(f, definitions[i]->parts[0],
                                           (int)definitions[i]->variable->slot, top);
    for (size_t i = 0; i < count; i++) {
        int slot = (int)definitions[i]->variable->slot, index = 0;
        for (const struct capture *each = captures[i]; each; each = each->next, index++)
            if (slot_of(f, each->variable) > slot)
                emit(f, OP_PATCH, slot, slot_of(f, each->variable), index, top);
        if (definitions[i]->variable->assignments)
            generate_assignment(f, definitions[i], top);
    }
    return top;
}

static void generate_sequence(struct function *f, struct node *node, int target, int top)
{
    struct node **part = node->parts, **end = part + node->count;
    for (struct node **each = part; each < end; each++) {
        struct binding *variable = (*each)->variable;
        if ((*each)->kind == DEFINITION && !variable->global && variable->assignments) {
            generate_constant(f, ABSENT, top, top);
            place(f, variable, top, top + 1);
            top++;
        }
    }
    while (part < end) {
        size_t count = 0;
        while (part + count < end && defines_procedure(part[count]))
            count++;
        struct binding *variable = (*part)->variable;
        if (count > 0) {
            top = generate_procedures(f, part, count, top);
        } else if ((*part)->kind != DEFINITION) {
            generate(f, *part, part + 1 == end ? target : DISCARD, top);
        } else if (variable->global || variable->assignments) {
            generate_assignment(f, *part, top);
        } else {
            int slot = operand(f, (*part)->parts[0], &top);
            place(f, variable, slot, top);
        }
        part += count > 0 ? count : 1;
    }
    if (end[-1]->kind == DEFINITION)
        generate_constant(f, UNSPECIFIED, target, top);
}

/* Binds the parameters of a LET, or of a LAMBDA that is inlined, and returns the new top. */
static int generate_bindings(struct function *f, struct node *node, struct node **values, int top)
{
    intptr_t *slots = arena_allocate(node->parameter_count * sizeof *slots);
    for (size_t i = 0; i < node->parameter_count; i++) {
        if (node->parameters[i]->assignments) {
            generate(f, values[i], top, top);
            slots[i] = top++;
        } else {
            slots[i] = operand(f, values[i], &top);
        }
    }
    for (size_t i = 0; i < node->parameter_count; i++)
        place(f, node->parameters[i], (int)slots[i], top);
    return top;
}

/* The LAMBDA or LOOP that an application is sure to call, with the right number of arguments. */
static struct node *known_callee(const struct node *application)
{
    const struct node *procedure = application->parts[0];
    if (procedure->kind != REFERENCE || procedure->variable->assignments)
        return NULL;
    struct node *callee = procedure->variable->lambda;
    bool fits = callee && !callee->has_rest && callee->parameter_count == application->count - 1;
    return fits ? callee : NULL;
}

/* If `node` calls a small global procedure, binds its parameters and returns its body. The caller
 * generates that, and then lowers `inlining_depth`. */
static struct node *start_inlining(struct function *f, struct node *node, int *top)
{
    struct node *callee = node->kind == APPLICATION ? known_callee(node) : NULL;
    if (!callee || !node->parts[0]->variable->global || callee == f->lambda ||
        f->inlining_depth == MAX_INLINING_DEPTH || !is_worth_inlining(callee))
        return NULL;
    for (int i = 0; i < f->inlining_depth; i++)
        if (f->inlining[i] == callee)
            return NULL;
    *top = generate_bindings(f, callee, &node->parts[1], *top);
    f->inlining[f->inlining_depth++] = callee;
    return callee->body;
}

/* An argument goes straight to its parameter's slot, unless a later one still reads that. */
static void generate_restart(struct function *f, struct node *node, struct node *callee, int top)
{
    struct node **arguments = &node->parts[1];
    size_t count = callee->parameter_count;
    intptr_t *slots = arena_allocate(count * sizeof *slots);
    for (size_t i = 0; i < count; i++) {
        slots[i] = callee->parameters[i]->slot;
        bool is_needed = false;
        for (size_t later = i + 1; later < count && !is_needed; later++)
            is_needed = may_read_slot(arguments[later], slots[i]);
        if (is_needed)
            slots[i] = top;
        generate(f, arguments[i], (int)slots[i], top);
        top += is_needed;
    }
    for (size_t i = 0; i < count; i++)
        deliver(f, (int)slots[i], (int)callee->parameters[i]->slot, top);
    int distance = (int)callee->start - f->count;
    emit(f, OP_JUMP, 0, 0, 0, top)->d = distance;
}

static void generate_call(struct function *f, struct node *node, int target, int top)
{
    struct node *callee = known_callee(node), *procedure = node->parts[0];
    if (callee && (callee->kind == LOOP || (callee == f->lambda && target == TAIL))) {
        generate_restart(f, node, callee, top);
        return;
    }
    int global = procedure->kind == REFERENCE ? (int)procedure->variable->global : 0;
    int count = (int)node->count - 1;
    for (int i = global != 0; i <= count; i++)
        generate(f, node->parts[i], top + PROCEDURE_SLOT + i, top + PROCEDURE_SLOT + i);
    int opcode = (target == TAIL ? OP_TAIL_CALL : OP_CALL) + (global != 0);
    emit(f, opcode, slot_for(target, top), top, count, top + FIRST_ARGUMENT_SLOT + count)->d =
        global;
}

static struct instruction *generate_operation(struct function *f, struct node *node, int a, int top)
{
    int operands[3] = {0}, opcode = (int)node->operation->opcode;
    for (size_t i = 0; i < node->count; i++) {
        bool is_constant = i == 1 && node->parts[i]->kind == LITERAL;
        operands[i] =
            is_constant ? table_add(node->parts[i]->datum) : operand(f, node->parts[i], &top);
        opcode += is_constant;
    }
    struct instruction *instruction = emit(f, opcode, a, operands[0], operands[1], top);
    instruction->d = operands[2];
    return instruction;
}

static void generate_conditional_test(struct function *f, struct node *node, bool sense, int *jumps,
                                      int top)
{
    struct node **parts = node->parts;
    int done = NO_JUMPS, otherwise = NO_JUMPS;
    int constant = parts[2]->kind == LITERAL ? 2 : 1;
    if (parts[constant]->kind == LITERAL) {
        bool truth = parts[constant]->datum != FALSE;
        struct node *other = parts[3 - constant];
        if (other->kind == LITERAL && (other->datum != FALSE) != truth) {
            generate_test(f, parts[0], (constant == 1) == (truth == sense), jumps, top);
            return;
        }
        generate_test(f, parts[0], constant == 1, truth == sense ? jumps : &done, top);
        generate_test(f, other, sense, jumps, top);
    } else {
        generate_test(f, parts[0], false, &otherwise, top);
        generate_test(f, parts[1], sense, jumps, top);
        chain(f, emit(f, OP_JUMP, 0, 0, 0, top), &done);
        land(f, otherwise);
        generate_test(f, parts[2], sense, jumps, top);
    }
    land(f, done);
}

/* Jumps if the truth of `node` is `sense`, and otherwise goes on. */
static void generate_test(struct function *f, struct node *node, bool sense, int *jumps, int top)
{
    struct node *inlined = start_inlining(f, node, &top);
    if (inlined) {
        generate_test(f, inlined, sense, jumps, top);
        f->inlining_depth--;
    } else if (node->kind == LITERAL) {
        if ((node->datum != FALSE) == sense)
            chain(f, emit(f, OP_JUMP, 0, 0, 0, top), jumps);
    } else if (node->kind == OPERATION && node->operation->kind == TEST) {
        chain(f, generate_operation(f, node, sense, top), jumps);
    } else if (node->kind == CONDITIONAL) {
        generate_conditional_test(f, node, sense, jumps, top);
    } else if (node->kind == EITHER) {
        int done = NO_JUMPS;
        generate_test(f, node->parts[0], true, sense ? jumps : &done, top);
        generate_test(f, node->parts[1], sense, jumps, top);
        land(f, done);
    } else {
        int slot = operand(f, node, &top);
        chain(f, emit(f, OP_TRUTH, sense, slot, 0, top), jumps);
    }
}

/* Finishes a choice whose first branch has been generated, and whose test jumps to `otherwise`. */
static void generate_otherwise(struct function *f, int otherwise, struct node *node, int target,
                               int top)
{
    int done = NO_JUMPS;
    if (target != TAIL && !(target == DISCARD && node->kind == LITERAL))
        chain(f, emit(f, OP_JUMP, 0, 0, 0, top), &done);
    land(f, otherwise);
    generate(f, node, target, top);
    land(f, done);
}

static void generate_if(struct function *f, struct node *test, struct node *consequent,
                        struct node *alternative, int target, int top)
{
    int otherwise = NO_JUMPS;
    generate_test(f, test, false, &otherwise, top);
    generate(f, consequent, target, top);
    generate_otherwise(f, otherwise, alternative, target, top);
}

static void generate_either(struct function *f, struct node *node, int target, int top)
{
    struct node *first = node->parts[0];
    if (first->kind == OPERATION && first->operation->kind == TEST) {
        generate_if(f, first, literal(TRUE), node->parts[1], target, top);
        return;
    }
    int otherwise = NO_JUMPS, first_top = top, slot = operand(f, first, &first_top);
    chain(f, emit(f, OP_TRUTH, false, slot, 0, first_top), &otherwise);
    deliver(f, slot, target, first_top);
    generate_otherwise(f, otherwise, node->parts[1], target, top);
}

static void generate(struct function *f, struct node *node, int target, int top)
{
    struct node **parts = node->parts, *inlined = start_inlining(f, node, &top);
    if (inlined) {
        generate(f, inlined, target, top);
        f->inlining_depth--;
        return;
    }
    switch ((enum node_kind)node->kind) {
    case LITERAL:
        generate_constant(f, node->datum, target, top);
        break;
    case REFERENCE:
        generate_reference(f, node->variable, target, top);
        break;
    case ASSIGNMENT:
    case DEFINITION:
        generate_assignment(f, node, top);
        generate_constant(f, UNSPECIFIED, target, top);
        break;
    case CONDITIONAL:
        generate_if(f, parts[0], parts[1], parts[2], target, top);
        break;
    case EITHER:
        generate_either(f, node, target, top);
        break;
    case SEQUENCE:
        generate_sequence(f, node, target, top);
        break;
    case LAMBDA:
        generate_closure(f, node, slot_for(target, top), top);
        deliver(f, slot_for(target, top), target, top);
        break;
    case APPLICATION:
        generate_call(f, node, target, top);
        break;
    case OPERATION:
        if (node->operation->kind == TEST) {
            generate_if(f, node, literal(TRUE), literal(FALSE), target, top);
        } else {
            generate_operation(f, node, slot_for(target, top), top);
            deliver(f, slot_for(target, top), target, top);
        }
        break;
    case LET:
        generate(f, node->body, target, generate_bindings(f, node, parts, top));
        break;
    case LOOP:
        for (size_t i = 0; i < node->count; i++, top++)
            generate(f, parts[i], top, top);
        generate_entry(f, node, target, top);
        break;
    }
}

value generate_program(struct node *body)
{
    struct capture *captures;
    struct node *lambda = node_new(LAMBDA, 0);
    lambda->datum = FALSE;
    lambda->body = body;
    return compile(lambda, &captures);
}
