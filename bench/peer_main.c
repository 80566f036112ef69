/* The entry point of the programs that run the workloads on other memory layers. */
#include "commands.h"

int main(int argc, char **argv)
{
    return command_run(argc, argv);
}
