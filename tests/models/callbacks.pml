/* A trace callback beside writers: lxr_will_write, record_object, satb_scan_callback, scan_busy and
 * read_snapshots.
 *
 * A mature object owns an array with one reference. Two threads replace the array and its contents
 * at will, under a lock of the program's, while the marker runs the object's callback once. No
 * callback may read an array that has been freed; each snapshot must be what the last pause left;
 * and the object that was in the array when the trace began must be marked when it ends. */
#include "rules.pml"

#define THREADS 2
#define FIRST 1 /* the object in the trace's snapshot; each thread stores another */

bit array;            /* which of two is the object's */
byte item[2] = FIRST;
bool is_freed[2];
bool is_armed = true, lock, program_lock;
byte at_last_pause = FIRST, snapshot, snapshots, running = THREADS;
bool is_marking = true, is_busy, first_is_marked;

inline acquire(needed) {
    if
    :: needed -> atomic { !lock -> lock = true }
    :: else
    fi
}

inline release(needed) { lock = (needed -> false : lock) }

inline callback(result) {
    seen = array;
    atomic { assert(!is_freed[seen]); result = item[seen]; seen = 0 }
}

inline record_object() {
    acquire(RULE(WRITER_LOCKS));
    if
    :: is_armed || !RULE(WRITER_TESTS_AGAIN) ->
       is_armed = RULE(SNAPSHOT_PRECEDES_DISARMING);
       callback(snapshot);
       snapshots++;
       is_armed = false
    :: else
    fi;
    release(RULE(WRITER_LOCKS))
}

inline safepoint() { running--; running++ }

active [THREADS] proctype mutator() {
    bit seen;
    READ_REMOVED_RULE;
    do
    :: if
       :: is_armed -> record_object()
       :: else
       fi;
       if
       :: RULE(WRITE_PRECEDES_SAFEPOINT)
       :: else -> safepoint()
       fi;
       atomic { !program_lock -> program_lock = true }
       is_freed[array] = true;
       atomic { is_freed[1 - array] = false; item[1 - array] = FIRST + 1 + _pid; array = 1 - array }
       program_lock = false
    :: safepoint()
    od
}

/* It holds the collector lock, so no pause falls within its steps. */
active proctype marker() {
    bit seen;
    byte found;
    READ_REMOVED_RULE;
    running++;
    acquire(RULE(MARKER_LOCKS));
    if
    :: is_armed || !RULE(MARKER_SKIPS_WRITTEN_OBJECTS) ->
       callback(found);
       first_is_marked = first_is_marked || found == FIRST
    :: else -> is_busy = RULE(SKIPPED_OBJECTS_ARE_LISTED)
    fi;
    release(RULE(MARKER_LOCKS));
    atomic { is_marking = false; running-- }
}

/* A call of lxr_will_write need not be followed by a write. */
active proctype idle_writer() {
    bit seen;
    READ_REMOVED_RULE;
    running++;
    record_object();
    running--
}

active proctype pause() {
    do
    :: d_step {
           running == 0;
           assert(snapshots == 1 - is_armed);
           assert((is_armed -> item[array] : snapshot) == at_last_pause);
           if
           :: at_last_pause == FIRST && item[array] != FIRST && RULE(DROPPED_REFERENCES_ARE_SHADED) ||
              is_busy && item[array] == FIRST -> first_is_marked = true
           :: else
           fi;
           assert(is_marking || first_is_marked);
           is_armed = true; is_busy = false; snapshot = 0; snapshots = 0;
           at_last_pause = item[array]
       }
    od
}
