/* The compiler: expand.c turns a program's data into a tree, with help from scope.c and macro.c,
 * and generate.c turns the tree into instructions.
 *
 * Its structures live in an arena, every word of which is a root. So they hold values freely, and
 * their other fields are whole words that cannot be taken for an address in the heap. */
#ifndef SCHEME_SYNTAX_H
#define SCHEME_SYNTAX_H

#include "vm.h"

struct node;
typedef struct node *special_form(value form, struct scope *scope);

struct operation {
    const char *name;
    enum opcode opcode;
    size_t operand_count;
    enum {
        VALUE,
        FOLD,   /* takes more operands, from the left */
        TEST,   /* jumps, and has no result */
        CONTROL /* acts on the frame of the procedure that it stands in */
    } kind;
};

/* What an identifier means: a special form, a macro, or else a variable. */
struct binding {
    struct binding *next;
    value name;
    struct scope *scope;

    special_form *special;
    value rules; /* a macro's syntax-rules form, closed in `rules_scope` */
    struct scope *rules_scope;

    intptr_t global; /* in the table; 0 for a local */
    const struct operation *operation;
    struct node *lambda; /* what it is defined as, if that is one */
    size_t references;
    size_t assignments; /* a use that may come before the definition counts as one */

    /* Where the generator has put a local. */
    struct function *owner;
    intptr_t slot;
};

struct scope {
    struct scope *parent;
    size_t bucket_count; /* more than one only at top level */
    struct binding *buckets[];
};

enum node_kind {
    LITERAL,     /* datum */
    REFERENCE,   /* variable */
    ASSIGNMENT,  /* variable = parts[0] */
    DEFINITION,  /* the same, as a part of a SEQUENCE */
    CONDITIONAL, /* parts: test, consequent, alternative */
    EITHER,      /* parts[0] or parts[1] */
    SEQUENCE,    /* parts */
    LAMBDA,      /* parameters, body; datum is its name */
    APPLICATION, /* parts: procedure, arguments */
    OPERATION,   /* operation on parts */
    LET,         /* parameters = parts, in body */
    LOOP         /* the same, where body calls `variable` only to start again */
};

struct node {
    uintptr_t kind;
    value datum;
    struct binding *variable;
    const struct operation *operation;
    struct binding **parameters;
    size_t parameter_count;
    uintptr_t has_rest; /* the last parameter is a list of the remaining arguments */
    struct node *body;
    intptr_t start; /* the instruction at which a LAMBDA or a LOOP starts again */
    size_t count;
    struct node *parts[];
};

/* scope.c */
void *arena_allocate(size_t bytes); /* zeroed; never collects */
void arena_visit(root_visitor *visit, void *context);
void arena_free(void);
struct scope *scope_new(struct scope *parent, bool is_top_level);
bool is_top_level(const struct scope *scope);
bool is_identifier(value form);
value strip_aliases(value form);
struct binding *bind(struct scope *scope, value name);
struct binding *find_here(const struct scope *scope, value name);
struct binding *find(const struct scope *scope, value name); /* NULL if it is unbound */
void make_global(struct binding *variable, value initial);
_Noreturn void fail_syntax(const char *cause, value form);

/* macro.c */
value transcribe(const struct binding *macro, value form, const struct scope *scope);

/* expand.c */
void bind_special_forms(struct scope *scope);
struct node *expand_body(value forms, struct scope *scope);

/* tree.c */
struct node *node_new(enum node_kind kind, size_t count);
struct node *literal(value datum);
struct node *reference(struct binding *variable);
struct node *simplify_application(struct node *application);
struct node *simplify_loop(struct node *loop);
bool is_worth_inlining(const struct node *lambda);
bool may_read_slot(const struct node *node, intptr_t slot);

/* generate.c: returns a procedure without parameters. */
value generate_program(struct node *body);

#endif
