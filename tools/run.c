/* `lxr run`: the workloads of bench/, on lxr with precise roots. */
#include "commands.h"

#include "harness/command.h"

int command_run(int argc, char **argv)
{
    return bench_command(argc, argv);
}
