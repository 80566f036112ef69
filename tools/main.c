/* The command `lxr`: finds the subcommand and runs it. */
#include "commands.h"

#include "build_id.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
};

static const struct command commands[] = {
    {"run", command_run, "run a workload, and print its checksum, time, pauses and memory"},
    {"check", command_check, "validate a configuration, and print every option as resolved"},
    {"plugins", command_plugins, "list the installed plugins and their options"},
    {"compare", command_compare, "measure a program under several configurations"},
    {"tune", command_tune, "search for the configuration that suits a program"},
    {"trace", command_trace, "record a program's collections with LTTng"},
    {"report", command_report, "explain the pauses in a recorded trace"},
    {"replay", command_replay, "show where a trigger would have fired in a recorded trace"},
    {"heap", command_heap, "say what holds the memory in a heap snapshot"},
    {"new", command_new, "write the skeleton of a trigger or a selector"},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static void print_usage(FILE *out)
{
    (void)fputs("usage: lxr COMMAND [ARG...]\n"
                "       lxr --help | --version\n\n"
                "Commands:\n",
                out);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        (void)fprintf(out, "  %-9s %s\n", commands[i].name, commands[i].summary);
    (void)fputs("\n`lxr COMMAND --help` gives a command's arguments.\n", out);
}

int show_usage(const char *usage)
{
    (void)fputs(usage, stdout);
    return 0;
}

int refuse_usage(const char *command, const char *problem, const char *usage)
{
    (void)fprintf(stderr, "lxr %s: %s\n%s", command, problem, usage);
    return 2;
}

static int dispatch(int argc, char **argv)
{
    const char *name = argv[0];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0) {
        print_usage(stdout);
        return 0;
    }
    if (strcmp(name, "--version") == 0) {
        puts("lxr " LXR_VERSION);
        return 0;
    }
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (strcmp(name, commands[i].name) == 0)
            return commands[i].run(argc, argv);
    (void)fprintf(stderr, "lxr: unknown command \"%s\"; `lxr --help` lists the commands\n", name);
    return 2;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return 2;
    }
    int status = dispatch(argc - 1, argv + 1);

    /* Output that a full disk swallowed must not pass for a success. */
    errno = 0;
    if (fflush(stdout) != 0 || ferror(stdout)) {
        (void)fprintf(stderr, "lxr: cannot write the output: %s\n", strerror(errno ? errno : EIO));
        return status ? status : 1;
    }
    return status;
}
