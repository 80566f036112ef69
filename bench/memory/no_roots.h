/* ROOT and UNROOT for layers that need no account of local variables. */
#ifndef BENCH_NO_ROOTS_H
#define BENCH_NO_ROOTS_H

#define ROOT(m, local) ((void)(m))
#define UNROOT(m, count) ((void)(m))

#endif
