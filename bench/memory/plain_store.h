/* STORE for layers without a barrier: the same order of evaluation and the same release store. */
#ifndef BENCH_PLAIN_STORE_H
#define BENCH_PLAIN_STORE_H

#define STORE(m, object, field, value)                                                             \
    do {                                                                                           \
        __typeof__((object)->field) stored = (value);                                              \
        __atomic_store_n(&(object)->field, stored, __ATOMIC_RELEASE);                              \
        (void)(m);                                                                                 \
    } while (0)

#endif
