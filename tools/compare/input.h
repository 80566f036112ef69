/* Gives every run of a program the same standard input. */
#ifndef LXR_TOOLS_COMPARE_INPUT_H
#define LXR_TOOLS_COMPARE_INPUT_H

#include <stdbool.h>
#include <sys/types.h>

struct input {
    int fd;       /* the next run's standard input, between input_start and input_stop */
    off_t start;  /* for a file: where each run begins */
    int spool_fd; /* for a pipe or socket: all that has come from it so far; otherwise -1 */
    pid_t feeder;
};

/* A file is rewound for each run, a pipe or socket is replayed, and a terminal reads as empty.
 * The first two set errno when they fail. */
bool input_open(struct input *input);
bool input_start(struct input *input);

/* Returns false if the run may have seen only part of the input. */
bool input_stop(struct input *input);

#endif
