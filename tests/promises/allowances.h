/* Every allowance of the checks, with its reason. */
#ifndef PROMISES_ALLOWANCES_H
#define PROMISES_ALLOWANCES_H

#include "promises.h"

/* ---- Memory ---- */

/* The promise itself. */
#define LIVE_PERCENT 250
#define BASE_BYTES (16 * MIB)
#define THREAD_BYTES (64 * KIB)

/* The program's own: what its frames and thread-local storage touch of a thread's or fiber's
 * stack. */
#define STACK_BYTES (16 * KIB)

/* No collector can return a page that holds an object that may not move. Each such object that
 * outlives the rest of the data is therefore allowed the two pages at its ends, and one for its
 * share of the side tables, in the ending. */
#define PAGES_PER_IMMOVABLE 3

/* The promise counts each registered range of roots as this many live bytes. */
#define ROOT_RANGE_BYTES 128

/* A stale word on a conservative stack keeps a dead unit alive. Each running thread is allowed this
 * many of the largest units, and the ending this many objects that are not cleared or destroyed. */
#define STALE_UNITS 2
#define STALE_OBJECTS 16

/* These protect the machine. A program is ended once its resident size is twice its bound and this
 * much more, or passes the most. A seed that plans more live bytes than fit in that is skipped. */
#define RUNAWAY_BYTES (256 * MIB)
#define MOST_RESIDENT_BYTES (3072 * MIB)
#define MOST_PLANNED_BYTES (1024 * MIB)

/* ---- Promptness ---- */

#define PROMPT_NS (12 * SECOND_NS) /* "about ten seconds" */
#define QUIET_NS (4 * SECOND_NS)   /* longer than the 3 s between the reviews of an idle heap */

/* ---- Progress ---- */

#define WATCHDOG_NS (30 * SECOND_NS) /* ten times a full collection of the largest program */
#define FULL_PAUSES_PER_REFUSAL 10   /* "a few collections" */
#define DESCRIPTORS 1024             /* the usual `ulimit -n` */

/* Collections for the sake of descriptors get only a share of the time, so a program that does
 * nothing but open them has to collect when it runs out. These use each for a moment. */
#define DESCRIPTOR_USE_US 250
#define DESCRIPTOR_USE_WORK (64 * KIB)

/* A busy machine may hold those collections up. So a program without descriptors waits for so many
 * milliseconds, which is less than a review takes, and allocates less than a nursery meanwhile. */
#define DESCRIPTOR_TURNS 1000
#define DESCRIPTOR_TURN_BYTES KIB

/* ---- Cost, against the program's work in bytes ---- */

/* A nursery is 4 MiB, so this is 64 times the rate of plain allocation. Timers and a heap's first
 * steps may add some. A call that asks for a collection may take several pauses. */
#define WORK_PER_PAUSE (64 * KIB)
#define FREE_PAUSES 200
#define PAUSES_PER_SECOND 10
#define PAUSES_PER_REQUEST 8

/* With 1.5 times the live bytes to spare, a collector has to trace 0.7 bytes for each that is
 * allocated; this is ten times that. Promptness may add a trace each second. */
#define TRACED_PER_WORK 7

/* A write brings one increment and one decrement, and an object is copied about once. These are
 * four times that. */
#define COUNTS_PER_WORD 8
#define MOVED_PER_WORK 4

/* For what nothing counts, such as reading roots. Program and collector together take 0.2 to 4 ns
 * for a byte of work. */
#define PROCESSOR_NS_PER_WORK 20
#define FREE_PROCESSOR_NS (3 * SECOND_NS)

/* The same small job, after the data has gone and in a new heap. The margin is for cold caches. */
#define PAST_PEAK_FACTOR 10
#define PAST_PEAK_FREE_NS (100 * MS_NS)

/* ---- Pauses ---- */

#define LONGEST_PAUSE_NS (20 * MS_NS) /* ten times the default goal */

#endif
