/* The whole of `lxr run`, on the memory layer that it was compiled for. */
#ifndef BENCH_COMMAND_H
#define BENCH_COMMAND_H

/* Returns the exit status: 0, 1 for a failure, or 2 for bad usage. Once per process. */
int bench_command(int argc, char **argv);

#endif
