/* The memory layer on lxr, with local roots left to a conservative scan of the stacks. */
#ifndef BENCH_ON_CONSERVATIVE_H
#define BENCH_ON_CONSERVATIVE_H

#include "run/on_lxr.h"

#undef CONSERVATIVE_STACKS
#define CONSERVATIVE_STACKS true

#undef ROOT
#undef UNROOT
#include "memory/no_roots.h"

#endif
