/* Expands macros and the special forms into the compiler's tree. The other forms of the language
 * are macros, in library/syntax.scm. */
#include "syntax.h"

/* A definition or an expression of a body, waiting until all the body's names are known. */
struct item {
    struct item *next;
    struct binding *variable; /* NULL for an expression */
    value formals;            /* ABSENT unless it defines a procedure, whose body `form` is */
    value form;
};

struct body {
    struct item *first, **end;
    size_t count;
};

static size_t nesting;

static struct node *expand(value form, struct scope *scope);
static special_form expand_begin, expand_lambda, misplaced_definition, misplaced_syntax_definition,
    misplaced_rules;

static void expect_length(value form, intptr_t min_length, intptr_t max_length)
{
    intptr_t length = list_length(form);
    if (length < min_length || length > max_length)
        fail_syntax("bad syntax", form);
}

static value skip(value list, size_t count)
{
    for (; count > 0; count--)
        list = cdr(list);
    return list;
}

static value nth(value list, size_t index)
{
    return car(skip(list, index));
}

static void descend(value form)
{
    if (++nesting > MAX_NESTING)
        fail_syntax("forms or macro uses are nested too deeply in", car(form));
}

/* The special form or macro that `form` starts with, if any. */
static const struct binding *keyword_of(value form, const struct scope *scope)
{
    const struct binding *head =
        is_pair(form) && is_identifier(car(form)) ? find(scope, car(form)) : NULL;
    return head && (head->special || head->rules) ? head : NULL;
}

static bool is_special(value form, const struct scope *scope, special_form *special)
{
    const struct binding *keyword = keyword_of(form, scope);
    return keyword && keyword->special == special;
}

static struct node *expand_parts(enum node_kind kind, value forms, struct scope *scope)
{
    expect_length(forms, 1, INTPTR_MAX);
    struct node *node = node_new(kind, (size_t)list_length(forms));
    for (size_t i = 0; i < node->count; i++, forms = cdr(forms))
        node->parts[i] = expand(car(forms), scope);
    return node;
}

/* An unbound name is an error only if it is reached, as a global that never gets a value. */
static struct binding *find_variable(value name, struct scope *scope)
{
    struct binding *variable = find(scope, name);
    if (!variable) {
        variable = bind(scope_new(NULL, false), name);
        make_global(variable, ABSENT);
    }
    if (variable->special || variable->rules)
        fail_syntax("a keyword is used as a variable", name);
    return variable;
}

static struct node *expand(value form, struct scope *scope)
{
    if (is_identifier(form))
        return reference(find_variable(form, scope));
    if (!is_pair(form) && form != NIL)
        return literal(strip_aliases(form));
    if (form == NIL)
        fail_syntax("a call needs a procedure", form);
    descend(form);
    const struct binding *keyword = keyword_of(form, scope);
    struct node *node;
    if (!keyword)
        node = simplify_application(expand_parts(APPLICATION, form, scope));
    else if (keyword->special)
        node = keyword->special(form, scope);
    else
        node = expand(transcribe(keyword, form, scope), scope);
    nesting--;
    return node;
}

/* Gives `node` its parameters and its body. */
static struct node *expand_under(struct node *node, value formals, value body, struct scope *outer)
{
    struct scope *scope = scope_new(outer, false);
    value rest = formals;
    for (; is_pair(rest); rest = cdr(rest))
        node->parameter_count++;
    node->has_rest = rest != NIL;
    node->parameter_count += node->has_rest;
    node->parameters = arena_allocate(node->parameter_count * sizeof(void *));
    size_t i = 0;
    for (; is_pair(formals); formals = cdr(formals))
        node->parameters[i++] = bind(scope, car(formals));
    if (node->has_rest)
        node->parameters[i] = bind(scope, rest);
    node->body = expand_body(body, scope_new(scope, false));
    return node;
}

static struct node *expand_procedure(value name, value formals, value body, struct scope *scope)
{
    struct node *node = node_new(LAMBDA, 0);
    node->datum = name;
    return expand_under(node, formals, body, scope);
}

static struct node *expand_lambda(value form, struct scope *scope)
{
    expect_length(form, 3, INTPTR_MAX);
    return expand_procedure(car(form), nth(form, 1), skip(form, 2), scope);
}

static struct node *expand_let(value form, struct scope *scope)
{
    expect_length(form, 3, INTPTR_MAX);
    bool is_named_let = is_identifier(nth(form, 1));
    value clauses = nth(form, 1 + is_named_let), body = skip(form, 2 + is_named_let), names = NIL;
    if (list_length(clauses) < 0 || body == NIL)
        fail_syntax("bad syntax", form);
    struct node *node = node_new(is_named_let ? LOOP : LET, (size_t)list_length(clauses));
    for (size_t i = 0; i < node->count; i++, clauses = cdr(clauses)) {
        if (list_length(car(clauses)) != 2)
            fail_syntax("let: not a name and a value", car(clauses));
        names = cons(car(car(clauses)), names);
        node->parts[i] = expand(nth(car(clauses), 1), scope);
    }
    if (is_named_let) {
        scope = scope_new(scope, false);
        node->variable = bind(scope, nth(form, 1));
    }
    expand_under(node, reverse_onto(names, NIL), body, scope);
    return is_named_let ? simplify_loop(node) : node;
}

static struct node *expand_quote(value form, struct scope *scope)
{
    (void)scope;
    expect_length(form, 2, 2);
    return literal(strip_aliases(nth(form, 1)));
}

static struct node *expand_if(value form, struct scope *scope)
{
    expect_length(form, 3, 4);
    struct node *node = node_new(CONDITIONAL, 3);
    node->parts[0] = expand(nth(form, 1), scope);
    node->parts[1] = expand(nth(form, 2), scope);
    node->parts[2] = expand(skip(form, 3) == NIL ? UNSPECIFIED : nth(form, 3), scope);
    return node;
}

static struct node *expand_either(value form, struct scope *scope)
{
    expect_length(form, 3, 3);
    return expand_parts(EITHER, cdr(form), scope);
}

static struct node *expand_begin(value form, struct scope *scope)
{
    return cdr(form) == NIL ? literal(UNSPECIFIED) : expand_parts(SEQUENCE, cdr(form), scope);
}

static struct node *expand_set(value form, struct scope *scope)
{
    expect_length(form, 3, 3);
    value name = nth(form, 1);
    if (!is_identifier(name))
        fail_syntax("bad syntax", form);
    const struct binding *known = find(scope, name);
    if (!known)
        return expand(name, scope);
    const struct scope *unit = scope;
    while (!is_top_level(unit))
        unit = unit->parent;
    if (known->global && known->scope != unit)
        fail_syntax("set!: an imported variable cannot be assigned, only defined anew", name);
    struct node *node = expand_parts(ASSIGNMENT, skip(form, 2), scope);
    node->variable = find_variable(name, scope);
    node->variable->assignments++;
    return node;
}

/* (%position name (name ...)) is the place of an identifier in a list, counted from 1. */
static struct node *expand_position(value form, struct scope *scope)
{
    (void)scope;
    expect_length(form, 3, 3);
    intptr_t position = 1;
    for (value names = nth(form, 2); is_pair(names); names = cdr(names), position++)
        if (car(names) == nth(form, 1))
            return literal(fixnum(position));
    fail_syntax("no such field", nth(form, 1));
}

static struct node *expand_syntax_error(value form, struct scope *scope)
{
    (void)scope;
    expect_length(form, 2, INTPTR_MAX);
    const char *cause = utf8_of(expect("syntax-error", nth(form, 1), STRING));
    fail_syntax(cause, list_length(form) == 3 ? nth(form, 2) : skip(form, 2));
}

/* `clause` is (name rules). */
static void define_macro(value clause, struct scope *scope, struct scope *rules_scope)
{
    expect_length(clause, 2, 2);
    value rules = nth(clause, 1);
    if (!is_special(rules, rules_scope, misplaced_rules))
        fail_syntax("only syntax-rules macros are supported", rules);
    expect_length(rules, 2, INTPTR_MAX);
    struct binding *macro = bind(scope, car(clause));
    macro->rules = rules;
    macro->rules_scope = rules_scope;
}

static struct node *expand_with_macros(value form, struct scope *outer, bool is_recursive)
{
    expect_length(form, 3, INTPTR_MAX);
    struct scope *scope = scope_new(outer, false);
    for (value clauses = nth(form, 1); is_pair(clauses); clauses = cdr(clauses))
        define_macro(car(clauses), scope, is_recursive ? scope : outer);
    return expand_body(skip(form, 2), scope_new(scope, false));
}

static struct node *expand_let_syntax(value form, struct scope *scope)
{
    return expand_with_macros(form, scope, false);
}

static struct node *expand_letrec_syntax(value form, struct scope *scope)
{
    return expand_with_macros(form, scope, true);
}

#define MISPLACED(function, cause)                                                                 \
    static struct node *function(value form, struct scope *scope)                                  \
    {                                                                                              \
        (void)scope;                                                                               \
        fail_syntax(cause, form);                                                                  \
    }
MISPLACED(misplaced_definition, "a definition stands where an expression must")
MISPLACED(misplaced_syntax_definition, "a macro definition stands where an expression must")
MISPLACED(misplaced_rules, "syntax-rules stands outside a macro definition")

/* Defining a variable again assigns to it. */
static struct binding *define_variable(value name, struct scope *scope)
{
    struct binding *variable = is_identifier(name) ? find_here(scope, name) : NULL;
    if (variable && !variable->rules) {
        variable->assignments++;
        return variable;
    }
    const struct binding *imported = is_identifier(name) ? find(scope, name) : NULL;
    variable = bind(scope, name);
    if (is_top_level(scope))
        make_global(variable, imported && imported->global ? vm.table[imported->global] : ABSENT);
    return variable;
}

static void scan_definition(struct item *item, value form, struct scope *scope)
{
    expect_length(form, 3, INTPTR_MAX);
    value target = nth(form, 1);
    item->variable = define_variable(is_pair(target) ? car(target) : target, scope);
    if (is_pair(target)) {
        item->formals = cdr(target);
        item->form = skip(form, 2);
        return;
    }
    expect_length(form, 3, 3);
    item->form = nth(form, 2);
    if (is_special(item->form, scope, expand_lambda)) {
        expect_length(item->form, 3, INTPTR_MAX);
        item->formals = nth(item->form, 1);
        item->form = skip(item->form, 2);
    }
}

/* Expands `form` just far enough to find the definitions in it. */
static void scan(struct body *body, value form, struct scope *scope)
{
    const struct binding *keyword = keyword_of(form, scope);
    if (keyword && (keyword->rules || keyword->special == expand_begin)) {
        descend(form);
        value forms = keyword->rules ? cons(transcribe(keyword, form, scope), NIL) : cdr(form);
        expect_length(forms, 0, INTPTR_MAX);
        for (; forms != NIL; forms = cdr(forms))
            scan(body, car(forms), scope);
        nesting--;
    } else if (keyword && keyword->special == misplaced_syntax_definition) {
        define_macro(cdr(form), scope, scope);
    } else {
        struct item *item = arena_allocate(sizeof *item);
        *item = (struct item){.formals = ABSENT, .form = form};
        if (keyword && keyword->special == misplaced_definition)
            scan_definition(item, form, scope);
        *body->end = item;
        body->end = &item->next;
        body->count++;
    }
}

/* A local that is mentioned before it has its value needs a box, as an assigned one does. */
static void note_early_use(struct binding *variable)
{
    if (!variable->global && variable->references > 0)
        variable->assignments++;
}

static struct node *expand_item(const struct item *item, struct scope *scope)
{
    struct binding *variable = item->variable;
    if (!variable)
        return expand(item->form, scope);
    struct node *node = node_new(DEFINITION, 1);
    node->variable = variable;
    if (item->formals == ABSENT) {
        node->parts[0] = expand(item->form, scope);
        note_early_use(variable);
    } else {
        node->parts[0] = expand_procedure(variable->name, item->formals, item->form, scope);
        variable->lambda = node->parts[0];
    }
    return node;
}

struct node *expand_body(value forms, struct scope *scope)
{
    struct body body = {.end = &body.first};
    for (; forms != NIL; forms = cdr(forms))
        scan(&body, car(forms), scope);
    if (body.count == 0)
        return literal(UNSPECIFIED);
    struct node *node = node_new(SEQUENCE, body.count), **part = node->parts;
    bool follows_procedure = false;
    for (const struct item *item = body.first; item; item = item->next) {
        /* Consecutive procedures are made together, so they are not early for one another. */
        if (!follows_procedure)
            for (const struct item *run = item; run && run->formals != ABSENT; run = run->next)
                note_early_use(run->variable);
        follows_procedure = item->formals != ABSENT;
        *part++ = expand_item(item, scope);
    }
    return node->count == 1 && node->parts[0]->kind != DEFINITION ? node->parts[0] : node;
}

void bind_special_forms(struct scope *scope)
{
    static const struct {
        const char *name;
        special_form *special;
    } forms[] = {
        {"quote", expand_quote},
        {"if", expand_if},
        {"lambda", expand_lambda},
        {"let", expand_let},
        {"set!", expand_set},
        {"begin", expand_begin},
        {"define", misplaced_definition},
        {"define-syntax", misplaced_syntax_definition},
        {"let-syntax", expand_let_syntax},
        {"letrec-syntax", expand_letrec_syntax},
        {"syntax-rules", misplaced_rules},
        {"syntax-error", expand_syntax_error},
        {"%either", expand_either},
        {"%position", expand_position},
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        bind(scope, symbol(forms[i].name))->special = forms[i].special;
}
