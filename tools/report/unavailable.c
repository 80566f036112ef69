/* Stands in for `lxr report` in a build without libbabeltrace2. */
#include "commands.h"

#include <stdio.h>

int command_report(int argc, char **argv)
{
    (void)argc, (void)argv;
    fputs("lxr report: this lxr was built without libbabeltrace2; install it (Debian: "
          "libbabeltrace2-dev) and build again\n",
          stderr);
    return 1;
}
