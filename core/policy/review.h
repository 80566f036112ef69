/* Finds what is dead within a bounded time, even where the heap's size gives no reason to look: in
 * a program that has gone quiet, and behind finalizers, whose objects hold what the heap cannot
 * see. A pause decides; the timer only supplies one when the program does not. */
#ifndef LXR_REVIEW_H
#define LXR_REVIEW_H

#include <lxr/stats.h>

struct review {
    uint64_t trace;        /* the latest to begin, numbered from 1 */
    uint64_t begun_ns;     /* when it did */
    uint64_t change_count; /* decrements and promoted bytes by then */
    bool changed;          /* since then, so that there may be new garbage */
    uint64_t due_ns;

    /* For the timer. */
    uint64_t step_ns; /* when an unfinished trace or evacuation needs a pause, or 0 */
    bool pending;     /* the next review has work, even if no mutator runs */
    bool refused;     /* the timer's last pause found a mutator that would not stop */
    bool dormant;     /* the timer waits for a mutator to run */

    uint64_t new_finalizers;   /* in this epoch */
    uint64_t least_finalizers; /* on mature objects, since that trace began */
    uint64_t seen_finalizers;  /* on mature objects, now */
};

void review_start(lxr_heap *heap);

/* At the end of every pause. It may request a trace. */
void review_end_pause(lxr_heap *heap);

/* When the timer should call review_tick, or FOREVER. Any thread. */
uint64_t review_due_ns(lxr_heap *heap);
void review_tick(lxr_heap *heap);

/* For a mutator that runs again, with no lock held. */
void review_note_running(lxr_heap *heap);

/* Counts a new finalizer, and returns whether the triggers should be polled. */
bool review_note_finalizer(lxr_heap *heap);
bool review_wants_pause(const lxr_heap *heap, const lxr_stats *now);

#endif
