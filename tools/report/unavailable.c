/* Stands in for `lxr report` and `lxr replay` in a build without libbabeltrace2. */
#include "commands.h"

#include <stdio.h>

int command_report(int argc, char **argv)
{
    (void)argc;
    fprintf(stderr,
            "lxr %s: this lxr was built without libbabeltrace2; install it (Debian: "
            "libbabeltrace2-dev) and build again\n",
            argv[0]);
    return 1;
}

int command_replay(int argc, char **argv)
{
    return command_report(argc, argv);
}
