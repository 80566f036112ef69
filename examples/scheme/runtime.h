/* The procedures written in C, and the helpers that they share with the compiler and the VM. */
#ifndef SCHEME_RUNTIME_H
#define SCHEME_RUNTIME_H

#include "heap.h"

/* The reader and the compiler recurse on the C stack, and refuse to go deeper than this. */
enum { MAX_NESTING = 4000 };

extern const struct builtin list_builtins[], number_builtins[], numeral_builtins[],
    sequence_builtins[], symbol_builtins[], port_builtins[], read_builtins[], system_builtins[];

/* main.c: raises a Scheme error. `irritant` may be ABSENT. */
_Noreturn void fail(value irritant, const char *format, ...)
    __attribute__((format(printf, 2, 3), cold));

/* lists.c */
intptr_t list_length(value list); /* -1 if it is improper or circular */
value list_of(const value *items, size_t count);
value reverse_onto(value list, value tail);
value assq(value key, value alist);
bool is_eqv(value a, value b);

/* numbers.c */
enum arithmetic { ADD, SUBTRACT, MULTIPLY, DIVIDE, QUOTIENT, REMAINDER };
value arithmetic(enum arithmetic operation, value a, value b);
double difference(const char *who, value a, value b); /* its sign compares them; may be NaN */
value to_exact(value number);

/* numerals.c: FALSE if `text` is no number. */
value parse_number(const char *text, int radix);

/* sequences.c */
value expect(const char *who, value v, enum type type);
size_t expect_index(const char *who, value v, size_t bound);
uint32_t expect_character(const char *who, value v);
value make_sequence(enum type type, size_t length);
value list_to_sequence(enum type type, value list);
value vector_to_list(value vector);
bool is_same_text(value a, value b);
bool holds_nul(value text); /* if so, C sees only the start of its utf8_of */

/* symbols.c */
extern value symbol_table;
size_t hash_text(value text);
value intern(value string);
value symbol(const char *name);
bool is_named(value text, const char *ascii);

/* ports.c */
value file_port(FILE *file, bool is_input);
value open_file(const char *path, bool is_input);
struct port *expect_port(const char *who, value v, bool is_input);
void close_port(struct port *port);
int32_t peek_character(struct port *port); /* both return EOF at the end */
int32_t read_character(struct port *port);
value string_from_utf8(const char *text);
const char *utf8_of(value text);                   /* in the heap: valid while a local holds it */
const char *expect_path(const char *who, value v); /* utf8_of a string without NUL */

/* read.c: returns END_OF_FILE at the end. `source` names the port in errors. */
value read_datum(struct port *port, const char *source);

#endif
