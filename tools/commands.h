/* The subcommands of `lxr`. Each gets its own name as argv[0], answers --help, and returns the
 * exit status: 0, 1 for a failure, or 2 for bad usage. */
#ifndef LXR_TOOLS_COMMANDS_H
#define LXR_TOOLS_COMMANDS_H

int command_run(int argc, char **argv);
int command_check(int argc, char **argv);
int command_plugins(int argc, char **argv);
int command_compare(int argc, char **argv);
int command_tune(int argc, char **argv);
int command_trace(int argc, char **argv);
int command_report(int argc, char **argv);
int command_replay(int argc, char **argv);
int command_heap(int argc, char **argv);
int command_new(int argc, char **argv);

/* These print a command's help, or a problem and the help, and return the exit status. */
int show_usage(const char *usage);
int refuse_usage(const char *command, const char *problem, const char *usage);

#endif
