/* Unlike glibc's, the malloc of clang 14's sanitizers is not locked across a fork. A child hangs,
 * now and then, if another thread was inside it, as each is when it starts, attaches and ends. */
#ifndef LXR_TESTS_MALLOC_WATCH_H
#define LXR_TESTS_MALLOC_WATCH_H

/* From now on, under AddressSanitizer, each malloc and free lingers, and a child that was forked
 * during one aborts with a message. */
void malloc_watch_start(void);

#endif
