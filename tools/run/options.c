/* Parses and checks the command line. */
#include "run/options.h"

#include "run/results.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

const char options_help[] =
    "  --config FILE  the collector, as an INI file; LXR_CONFIG wins over it\n"
    "  --set K=V      override a key, as in heap.size=64M; may be repeated\n"
    "  --threads N    mutator threads, 1 to 64, which share the work\n"
    "  --scale X      multiply the live set by X\n"
    "  --work X       multiply the length of the run by X\n"
    "  --rate N       let N requests arrive each second, and report their latency\n"
    "  --live         measure the peak live bytes with full collections, which slow the run\n"
    "  --json         print the results as one JSON object\n";

static const struct option flags[] = {
    {"config", required_argument, NULL, 'c'},  {"set", required_argument, NULL, 's'},
    {"threads", required_argument, NULL, 't'}, {"scale", required_argument, NULL, 'x'},
    {"work", required_argument, NULL, 'w'},    {"rate", required_argument, NULL, 'r'},
    {"live", no_argument, NULL, 'l'},          {"json", no_argument, NULL, 'j'},
    {"help", no_argument, NULL, 'h'},          {0},
};

static bool parse_number(const char *flag, double least, double most, double *number)
{
    char *end;
    *number = strtod(optarg, &end);
    if (end != optarg && !*end && *number >= least && *number <= most)
        return true;
    fprintf(stderr, "lxr run: --%s needs a number from %g to %.0f, not \"%s\"\n", flag, least, most,
            optarg);
    return false;
}

static bool parse_threads(unsigned *threads)
{
    char *end;
    long count = strtol(optarg, &end, 10);
    *threads = (unsigned)count;
    if (!*end && count >= 1 && count <= LANES)
        return true;
    fprintf(stderr, "lxr run: --threads needs a whole number from 1 to %d, not \"%s\"\n", LANES,
            optarg);
    return false;
}

static void append_set(struct options *options)
{
    char *before = options->set;
    if (asprintf(&options->set, "%s%s%s", before ? before : "", before ? ";" : "", optarg) < 0)
        out_of_system_memory();
    free(before);
}

static bool apply_flag(struct options *options, int flag, const char *word)
{
    switch (flag) {
    case 'c':
        options->config = optarg;
        return true;
    case 's':
        append_set(options);
        return true;
    case 't':
        return parse_threads(&options->threads);
    case 'x':
        return parse_number("scale", 0.001, 500, &options->scale);
    case 'w':
        return parse_number("work", 0.0001, 100000, &options->work);
    case 'r':
        return parse_number("rate", 1, 1e9, &options->rate);
    case 'l':
        options->live = true;
        return true;
    case 'j':
        options->json = true;
        return true;
    case 'h':
        options->help = true;
        return true;
    case ':':
        fprintf(stderr, "lxr run: %s needs a value; see lxr run --help\n", word);
        return false;
    default:
        fprintf(stderr, "lxr run: unknown option \"%s\"; see lxr run --help\n", word);
        return false;
    }
}

bool options_parse(struct options *options, int argc, char **argv)
{
    *options = (struct options){.scale = 1, .work = 1};
    char **operands = argv + 1;
    size_t count = 0;
    optind = 1;
    while (optind < argc) {
        const char *word = argv[optind];
        int flag = getopt_long(argc, argv, "-:h", flags, NULL); /* operands come back as 1 */
        if (flag == -1)
            break;
        if (flag == 1)
            operands[count++] = optarg;
        else if (!apply_flag(options, flag, word))
            return false;
    }
    while (optind < argc)
        operands[count++] = argv[optind++];
    if (count) {
        options->workload = operands[0];
        options->inputs = operands + 1;
        options->input_count = count - 1;
    }
    return true;
}

void options_free(struct options *options)
{
    free(options->set);
}
