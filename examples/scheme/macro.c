/* syntax-rules. Each use of a macro replaces the identifiers that it inserts by fresh aliases,
 * which keeps it hygienic.
 *
 * Matching gives a list of entries (variable depth . form). At a depth above 0, under that many
 * ellipses, the form is a list of the forms one level down. */
#include "syntax.h"

struct use {
    value ellipsis; /* FALSE for the usual one, ABSENT for none */
    value literals;
    value aliases; /* (identifier . alias) for those inserted so far */
    struct scope *macro_scope;
    const struct scope *scope;
};

static value entry(value variable, intptr_t depth, value form)
{
    return cons(variable, cons(fixnum(depth), form));
}

static intptr_t entry_depth(value found)
{
    return fixnum_of(car(cdr(found)));
}

static value entry_form(value found)
{
    return cdr(cdr(found));
}

static bool is_literal(const struct use *use, value identifier)
{
    for (value rest = use->literals; is_pair(rest); rest = cdr(rest))
        if (car(rest) == identifier)
            return true;
    return false;
}

static bool starts_with_ellipsis(const struct use *use, value list)
{
    if (!is_pair(list) || !is_identifier(car(list)))
        return false;
    bool is_spelt = use->ellipsis == FALSE ? is_named(strip_aliases(car(list)), "...")
                                           : car(list) == use->ellipsis;
    return is_spelt && !is_literal(use, car(list));
}

static bool matches_literal(const struct use *use, value literal, value form)
{
    if (!is_identifier(form))
        return false;
    const struct binding *meaning = find(use->macro_scope, literal);
    return meaning == find(use->scope, form) &&
           (meaning || strip_aliases(literal) == strip_aliases(form));
}

/* Adds to `found` an entry for each identifier in `form`, with the number of ellipses over it. */
static value add_identifiers(const struct use *use, value form, intptr_t depth, value found)
{
    if (is(form, VECTOR))
        form = vector_to_list(form);
    while (is_pair(form)) {
        value item = car(form);
        intptr_t item_depth = depth;
        for (form = cdr(form); starts_with_ellipsis(use, form); form = cdr(form))
            item_depth++;
        found = add_identifiers(use, item, item_depth, found);
    }
    return is_identifier(form) ? cons(entry(form, depth, NIL), found) : found;
}

static intptr_t count_pairs(value list)
{
    intptr_t count = 0;
    for (; is_pair(list); list = cdr(list))
        count++;
    return count;
}

static bool is_variable(const struct use *use, value identifier)
{
    return !is_literal(use, identifier) && !is_named(strip_aliases(identifier), "_");
}

/* These return `entries` with more in front, or FALSE if the form does not match. */
static value match(const struct use *use, value pattern, value form, value entries);

static value match_repeated(const struct use *use, value pattern, value form, value entries)
{
    value after = cdr(cdr(pattern)), matches = NIL;
    for (intptr_t spare = count_pairs(form) - count_pairs(after); spare > 0; spare--) {
        matches = cons(match(use, car(pattern), car(form), NIL), matches);
        if (car(matches) == FALSE)
            return FALSE;
        form = cdr(form);
    }
    for (value rest = add_identifiers(use, car(pattern), 1, NIL); rest != NIL; rest = cdr(rest)) {
        value variable = car(car(rest)), forms = NIL;
        if (!is_variable(use, variable))
            continue;
        for (value each = matches; each != NIL; each = cdr(each))
            forms = cons(entry_form(assq(variable, car(each))), forms);
        entries = cons(entry(variable, entry_depth(car(rest)), forms), entries);
    }
    return match(use, after, form, entries);
}

static value match(const struct use *use, value pattern, value form, value entries)
{
    bool is_match;
    if (is_pair(pattern)) {
        if (starts_with_ellipsis(use, cdr(pattern)))
            return match_repeated(use, pattern, form, entries);
        entries = is_pair(form) ? match(use, car(pattern), car(form), entries) : FALSE;
        return entries == FALSE ? FALSE : match(use, cdr(pattern), cdr(form), entries);
    }
    if (is(pattern, VECTOR) && is(form, VECTOR))
        return match(use, vector_to_list(pattern), vector_to_list(form), entries);
    if (is_identifier(pattern) && is_variable(use, pattern))
        return cons(entry(pattern, 0, form), entries);
    if (is_identifier(pattern))
        is_match = !is_literal(use, pattern) || matches_literal(use, pattern, form);
    else if (is(pattern, STRING) && is(form, STRING))
        is_match = is_same_text(pattern, form);
    else
        is_match = is_eqv(pattern, form);
    return is_match ? entries : FALSE;
}

static value fill_identifier(struct use *use, value identifier, value entries)
{
    value found = assq(identifier, entries);
    if (found != FALSE && entry_depth(found) > 0)
        fail_syntax("syntax-rules: an ellipsis must follow", identifier);
    if (found != FALSE)
        return entry_form(found);
    found = assq(identifier, use->aliases);
    if (found != FALSE)
        return cdr(found);
    struct alias *alias = allocate(ALIAS, sizeof *alias);
    alias->scope = use->macro_scope;
    alias->name = identifier;
    use->aliases = cons(cons(identifier, (value)alias), use->aliases);
    return (value)alias;
}

static value fill(struct use *use, value template, value entries);

/* The entries that the outermost of `ellipses` steps through. A variable under more ellipses than
 * in its pattern belongs to the innermost ones. */
static value find_repeating(const struct use *use, value template, intptr_t ellipses, value entries)
{
    value repeating = NIL;
    for (value uses = add_identifiers(use, template, ellipses, NIL); uses != NIL;
         uses = cdr(uses)) {
        value rest = entries;
        while (rest != NIL && (car(car(rest)) != car(car(uses)) ||
                               entry_depth(car(rest)) < entry_depth(car(uses))))
            rest = cdr(rest);
        if (rest != NIL)
            repeating = cons(car(rest), repeating);
    }
    if (repeating == NIL)
        fail_syntax("syntax-rules: nothing to repeat in", template);
    for (value rest = cdr(repeating); rest != NIL; rest = cdr(rest))
        if (list_length(entry_form(car(rest))) != list_length(entry_form(car(repeating))))
            fail_syntax("syntax-rules: variables repeat unequally often in", template);
    return repeating;
}

/* Adds to `reversed` the forms that `template` stands for when so many `ellipses` follow it. */
static value fill_repeated(struct use *use, value template, intptr_t ellipses, value entries,
                           value reversed)
{
    if (ellipses == 0)
        return cons(fill(use, template, entries), reversed);
    value repeating = find_repeating(use, template, ellipses, entries);
    while (entry_form(car(repeating)) != NIL) {
        value inner = entries, remaining = NIL;
        for (; repeating != NIL; repeating = cdr(repeating)) {
            value found = car(repeating), forms = entry_form(found);
            inner = cons(entry(car(found), entry_depth(found) - 1, car(forms)), inner);
            remaining = cons(entry(car(found), entry_depth(found), cdr(forms)), remaining);
        }
        reversed = fill_repeated(use, template, ellipses - 1, inner, reversed);
        repeating = remaining;
    }
    return reversed;
}

static value fill(struct use *use, value template, value entries)
{
    if (is_identifier(template))
        return fill_identifier(use, template, entries);
    if (is(template, VECTOR))
        return list_to_sequence(VECTOR, fill(use, vector_to_list(template), entries));
    if (!is_pair(template))
        return template;
    if (starts_with_ellipsis(use, template) && is_pair(cdr(template))) {
        value ellipsis = use->ellipsis;
        use->ellipsis = ABSENT;
        value escaped = fill(use, car(cdr(template)), entries);
        use->ellipsis = ellipsis;
        return escaped;
    }
    value reversed = NIL;
    while (is_pair(template)) {
        value item = car(template);
        intptr_t ellipses = 0;
        for (template = cdr(template); starts_with_ellipsis(use, template);
             template = cdr(template))
            ellipses++;
        reversed = fill_repeated(use, item, ellipses, entries, reversed);
    }
    return reverse_onto(reversed, fill(use, template, entries));
}

value transcribe(const struct binding *macro, value form, const struct scope *scope)
{
    struct use use = {FALSE, NIL, NIL, macro->rules_scope, scope};
    value rules = cdr(macro->rules);
    if (is_identifier(car(rules)) && cdr(rules) != NIL) {
        use.ellipsis = car(rules);
        rules = cdr(rules);
    }
    use.literals = car(rules);
    for (rules = cdr(rules); rules != NIL; rules = cdr(rules)) {
        value rule = car(rules);
        if (list_length(rule) != 2 || !is_pair(car(rule)))
            fail_syntax("syntax-rules: not a pattern and a template", rule);
        value entries = match(&use, cdr(car(rule)), cdr(form), NIL);
        if (entries != FALSE)
            return fill(&use, car(cdr(rule)), entries);
    }
    fail_syntax("bad syntax", form);
}
