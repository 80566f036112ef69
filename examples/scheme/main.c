/* Runs the library and then the program, and hands errors from C to the library. */
#include "syntax.h"

#include <locale.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { MESSAGE_BYTES = 512, EXIT_USAGE = 2 };

/* The files of library/, which the build joins into one. */
__asm__(".pushsection .rodata\n"
        "library_source: .incbin \"" LIBRARY_FILE "\"\n"
        ".byte 0\n"
        ".popsection");
extern char library_source[] __attribute__((visibility("hidden")));

static jmp_buf on_failure;
static intptr_t fail_global; /* the library's %fail, once it is defined */
static int32_t failure;      /* in the table: the arguments for that */

void out_of_memory(void)
{
    fflush(stdout);
    fputs("error: out of memory; allow a larger heap\n", stderr);
    exit(EXIT_FAILURE);
}

/* Such an error is never returned from, so the frames that led to it can be dropped. */
void fail(value irritant, const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list details;
    va_start(details, format);
    vsnprintf(message, sizeof message, format, details);
    va_end(details);
    if (!fail_global) {
        fprintf(stderr, "error in the library: %s %s\n", message,
                is(irritant, SYMBOL) ? utf8_of(irritant) : "");
        exit(EXIT_FAILURE);
    }
    vm.top = vm.base;
    vm.segment = 0;
    value irritants = irritant == ABSENT ? NIL : cons(irritant, NIL);
    vm.table[failure] = cons(string_from_utf8(message), irritants);
    longjmp(on_failure, 1);
}

static void bind_builtins(struct scope *library)
{
    static const struct builtin *const tables[] = {
        list_builtins,   number_builtins, numeral_builtins, sequence_builtins,
        symbol_builtins, port_builtins,   read_builtins,    system_builtins};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct builtin *builtin = tables[i]; builtin->name; builtin++) {
            struct binding *variable = bind(library, symbol(builtin->name));
            struct primitive *primitive = allocate(PRIMITIVE, sizeof *primitive);
            primitive->builtin = builtin;
            make_global(variable, (value)primitive);
        }
    }
}

/* Calls of these names become instructions. Their values come from C or from the library. */
static void bind_operations(struct scope *library)
{
#define DESCRIBE(opcode, name, operand_count, kind) {name, OP_##opcode, operand_count, kind},
    static const struct operation operations[] = {INLINE_OPERATIONS(DESCRIBE)};
    for (size_t i = 0; i < COUNT_OF(operations); i++) {
        value name = symbol(operations[i].name);
        if (!find(library, name))
            make_global(bind(library, name), ABSENT);
        find(library, name)->operation = &operations[i];
    }
}

static value compile_port(value port, const char *source, struct scope *scope)
{
    value forms = NIL;
    for (value form; (form = read_datum(AS(port, port), source)) != END_OF_FILE;)
        forms = cons(form, forms);
    close_port(AS(port, port));
    return generate_program(expand_body(reverse_onto(forms, NIL), scope));
}

static struct scope *load_library(void)
{
    struct scope *library = scope_new(NULL, true);
    bind_special_forms(library);
    bind_builtins(library);
    bind_operations(library);
    FILE *source = fmemopen(library_source, strlen(library_source), "r");
    if (!source)
        out_of_memory();
    run(compile_port(file_port(source, true), "library", library), NIL);
    fail_global = find(library, symbol("%fail"))->global;
    return library;
}

static void run_program(const char *path)
{
    struct scope *library = load_library();
    value program = compile_port(open_file(path, true), path, scope_new(library, true));
    value start = vm.table[find(library, symbol("%start"))->global];
    arena_free();
    run(start, cons(program, NIL));
}

int main(int argc, char **argv)
{
    if (argc != 2 || argv[1][0] == '-') {
        fprintf(stderr, "usage: %s FILE\nRuns the Scheme program in FILE.\n", argv[0]);
        return argc == 2 && !strcmp(argv[1], "--help") ? EXIT_SUCCESS : EXIT_USAGE;
    }
    setlocale(LC_CTYPE, "C.UTF-8");
    stack_start();
    failure = table_add(NIL);
    heap_start();
    if (setjmp(on_failure) == 0)
        run_program(argv[1]);
    else
        run(vm.table[fail_global], vm.table[failure]);
    return EXIT_FAILURE; /* not reached: the library ends the process */
}
