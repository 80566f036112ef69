/* Lazy promotion beside writers: log_word, save_uncounted, queue_slots, take_saved and
 * deferring_begin.
 *
 * A pause has left one slot uncounted, whose value was FIRST. Two threads write to the slot at will
 * while the collector counts it, and further pauses may come at any time. Counting must end with
 * FIRST counted exactly once, and with no value counted that was stored later: those are counted
 * from the log. */
#include "rules.pml"

#define THREADS 2
#define FIRST 1 /* each thread stores another value */

byte slot = FIRST;
bool is_armed = true, is_uncounted = true, is_between_steps = true;
byte saved[FIRST + 1 + THREADS]; /* how often each value is on the queue, which has no order */
byte counts, running = THREADS;

inline count(value) {
    assert(value == FIRST);
    counts++;
    assert(counts == 1)
}

inline take_saved(value) {
    do
    :: atomic {
           if
           :: saved[1] -> value = 1
           :: saved[2] -> value = 2
           :: saved[3] -> value = 3
           fi;
           saved[value]--
       }
       if
       :: is_uncounted || !RULE(SAVED_VALUE_TAKES_THE_BIT) -> is_uncounted = false; count(value)
       :: else
       fi
    :: saved[1] + saved[2] + saved[3] == 0 -> break
    od;
    value = 0
}

inline save(old) {
    if
    :: is_uncounted -> saved[old]++
    :: else
    fi
}

active [THREADS] proctype mutator() {
    byte old, stores;
    READ_REMOVED_RULE;
    do
    :: stores < 2 ->
       if
       :: is_armed ->
          old = slot;
          if
          :: !RULE(SAVING_PRECEDES_DISARMING) -> is_armed = false; save(old)
          :: else ->
             if
             :: is_armed || !RULE(WRITER_TESTS_AGAIN) -> save(old)
             :: else
             fi;
             is_armed = false
          fi
       :: else
       fi;
       atomic { slot = FIRST + 1 + _pid; old = 0; stores++ }
    :: running--; running++
    od
}

active proctype collector() {
    byte value;
    bool was_armed;
    READ_REMOVED_RULE;
    is_between_steps = false;
    if
    :: take_saved(value) /* after an earlier part of the closure */
    :: skip
    fi;
    if
    :: RULE(READING_PRECEDES_THE_TEST) -> value = slot; was_armed = is_armed
    :: else -> was_armed = is_armed; value = slot
    fi;
    if
    :: (was_armed || !RULE(WRITTEN_SLOTS_ARE_SKIPPED)) &&
       (is_uncounted || !RULE(READ_VALUE_TAKES_THE_BIT)) -> is_uncounted = false; count(value)
    :: else
    fi;
    take_saved(value);
    assert(counts == 1)
}

/* It needs the collector's lock, so it comes only before the collector's step. */
active proctype pause() {
    byte value;
    READ_REMOVED_RULE;
end:
    atomic {
        running == 0 && is_between_steps;
        if
        :: RULE(PAUSE_TAKES_SAVED_VALUES) -> take_saved(value)
        :: else
        fi;
        is_armed = true
    }
}
