/* The entry point of the programs that run the workloads on other memory layers. */
#include "harness/command.h"

int main(int argc, char **argv)
{
    return bench_command(argc, argv);
}
