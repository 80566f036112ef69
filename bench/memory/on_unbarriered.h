/* The memory layer on lxr, with stores compiled without the barrier. It measures the barrier's
 * cost, and is sound only under a collector that needs none. */
#ifndef BENCH_ON_UNBARRIERED_H
#define BENCH_ON_UNBARRIERED_H

#include "run/on_lxr.h"

#undef STORE
#include "memory/plain_store.h"

#endif
