/* Stands in for `lxr heap` in a build without yajl. */
#include "commands.h"

#include <stdio.h>

int command_heap(int argc, char **argv)
{
    (void)argc, (void)argv;
    fputs("lxr heap: this lxr was built without yajl; install it (Debian: libyajl-dev) and build "
          "again\n",
          stderr);
    return 1;
}
