/* Building the compiler's tree, and the questions about it that lead to faster code. */
#include "syntax.h"

#include <string.h>

enum { MAX_INLINED_NODES = 16 };

struct node *node_new(enum node_kind kind, size_t count)
{
    struct node *node = arena_allocate(sizeof *node + count * sizeof(void *));
    node->kind = kind;
    node->count = count;
    return node;
}

struct node *literal(value datum)
{
    struct node *node = node_new(LITERAL, 0);
    node->datum = datum;
    return node;
}

struct node *reference(struct binding *variable)
{
    struct node *node = node_new(REFERENCE, 0);
    node->variable = variable;
    variable->references++;
    return node;
}

static struct node *operation_on(const struct operation *operation, struct node *const *operands)
{
    struct node *node = node_new(OPERATION, operation->operand_count);
    node->operation = operation;
    memcpy(node->parts, operands, node->count * sizeof(void *));
    return node;
}

/* Turns a call of a procedure that the VM has an instruction for into an OPERATION. */
struct node *simplify_application(struct node *application)
{
    const struct node *procedure = application->parts[0];
    const struct operation *operation =
        procedure->kind == REFERENCE ? procedure->variable->operation : NULL;
    size_t count = application->count - 1;
    if (!operation || count < operation->operand_count)
        return application;
    if (count > operation->operand_count && (operation->kind != FOLD || count > MAX_INLINED_NODES))
        return application;
    struct node *result = operation_on(operation, &application->parts[1]);
    for (size_t i = operation->operand_count; i < count; i++)
        result = operation_on(operation, (struct node *[]){result, application->parts[1 + i]});
    return result;
}

/* How many calls of `loop`, with the right number of arguments, are in tail position in `node`. */
static size_t count_restarts(const struct node *node, const struct node *loop)
{
    switch (node->kind) {
    case CONDITIONAL:
        return count_restarts(node->parts[1], loop) + count_restarts(node->parts[2], loop);
    case EITHER:
    case SEQUENCE:
        return count_restarts(node->parts[node->count - 1], loop);
    case LET:
    case LOOP:
        return count_restarts(node->body, loop);
    case APPLICATION:
        return node->parts[0]->kind == REFERENCE && node->parts[0]->variable == loop->variable &&
               node->count - 1 == loop->count;
    default:
        return 0;
    }
}

/* A named let stays a LOOP if all uses of its name can be jumps; otherwise it needs a closure. */
struct node *simplify_loop(struct node *loop)
{
    struct binding *name = loop->variable;
    if (!name->assignments && name->references == count_restarts(loop->body, loop)) {
        name->lambda = loop;
        return loop;
    }
    name->lambda = node_new(LAMBDA, 0);
    name->lambda->datum = name->name;
    name->lambda->parameters = loop->parameters;
    name->lambda->parameter_count = loop->parameter_count;
    name->lambda->body = loop->body;
    struct node *definition = node_new(DEFINITION, 1);
    definition->variable = name;
    definition->parts[0] = name->lambda;
    struct node *call = node_new(APPLICATION, 1 + loop->count);
    call->parts[0] = reference(name);
    memcpy(&call->parts[1], loop->parts, loop->count * sizeof(void *));
    struct node *sequence = node_new(SEQUENCE, 2);
    sequence->parts[0] = definition;
    sequence->parts[1] = call;
    return sequence;
}

/* The number of nodes, or more than MAX_INLINED_NODES if any of them must not be copied. */
static size_t inlined_size(const struct node *node, const struct node *lambda)
{
    bool is_recursive = node->kind == REFERENCE && node->variable->lambda == lambda;
    bool is_control = node->kind == OPERATION && node->operation->kind == CONTROL;
    if (is_recursive || is_control || node->kind == LAMBDA || node->kind == LOOP)
        return MAX_INLINED_NODES + 1;
    size_t size = 1 + (node->body ? inlined_size(node->body, lambda) : 0);
    for (size_t i = 0; i < node->count && size <= MAX_INLINED_NODES; i++)
        size += inlined_size(node->parts[i], lambda);
    return size;
}

bool is_worth_inlining(const struct node *lambda)
{
    return !lambda->has_rest && inlined_size(lambda->body, lambda) <= MAX_INLINED_NODES;
}

/* May say yes in doubt. */
bool may_read_slot(const struct node *node, intptr_t slot)
{
    if (node->body || node->kind == ASSIGNMENT || node->kind == DEFINITION)
        return true;
    if (node->kind == REFERENCE)
        return !node->variable->global && node->variable->slot == slot;
    for (size_t i = 0; i < node->count; i++)
        if (may_read_slot(node->parts[i], slot))
            return true;
    return false;
}
