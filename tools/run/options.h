/* The command line of `lxr run`, which its peers on other memory managers share. */
#ifndef LXR_TOOLS_RUN_OPTIONS_H
#define LXR_TOOLS_RUN_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Steps are dealt to this many lanes, and lanes to threads. A lane's steps run in order, so data
 * that belongs to a lane gives the same checksum with any number of threads. */
#define LANES 64

struct options {
    const char *workload; /* NULL if none was named */
    char **inputs;
    size_t input_count;
    const char *config;
    char *set;        /* every --set, joined */
    unsigned threads; /* 0 for the workload's default */
    double scale;     /* multiplies the live set */
    double work;      /* multiplies the number of steps */
    double rate;      /* requests per second, or 0 for as fast as they are served */
    bool live;
    bool json;
    bool help;
};

/* Prints why it fails. Reorders `argv`, which `options` then points into. */
bool options_parse(struct options *options, int argc, char **argv);
void options_free(struct options *options);

extern const char options_help[];

/* `count * factor`, rounded down, and at least 1. */
static inline uint64_t scaled(uint64_t count, double factor)
{
    uint64_t product = (uint64_t)((double)count * factor);
    return product ? product : 1;
}

#endif
