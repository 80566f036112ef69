/* The barrier's logging: lxr_store, before_store, log_field, world_join and log_step.
 *
 * Two threads attach, write at will to two fields whose unlog bits share a word, and detach, over
 * any number of epochs. In every pause, each field must be armed and unchanged, or be in the log
 * once with its value at the last pause.
 *
 * Spin's memory is sequentially consistent, so an ordering is removed by making the reordering
 * that it forbids. */
#include "rules.pml"

#define THREADS 2
#define FIELDS 2
#define ARMED(f) ((unlogged >> (f)) & 1)

byte field[FIELDS];
byte at_last_pause[FIELDS];
byte unlogged = 3;
byte attached, running;
bool lone_mutator, world_lock;
bool gate[THREADS];

/* Of each field: the entries in each thread's lane and in the channel, and the value in them. */
byte in_lane[THREADS * FIELDS], in_channel[FIELDS], logged_value[FIELDS];

inline gate_close(which) { atomic { !gate[which] -> gate[which] = true } }

inline safepoint() { running--; running++ }

inline flush(thread) {
    for (i : 0 .. FIELDS - 1) {
        in_channel[i] = in_channel[i] + in_lane[thread * FIELDS + i];
        in_lane[thread * FIELDS + i] = 0
    }
    i = 0
}

inline attach() {
    atomic { !world_lock -> world_lock = true }
    lone_mutator = (attached == 0 || !RULE(SECOND_THREAD_ENDS_LONE_MODE));
    if
    :: attached == 1 && RULE(JOINER_PASSES_THE_GATE) -> gate_close(1 - me); gate[1 - me] = false
    :: else
    fi;
    atomic { attached++; running++; world_lock = false }
}

inline detach() {
    if
    :: RULE(DETACHING_FLUSHES) -> d_step { flush(me) }
    :: else -> d_step { in_lane[me * FIELDS] = 0; in_lane[me * FIELDS + 1] = 0 }
    fi;
    atomic { !world_lock -> attached--; running--; lone_mutator = (attached == 1) }
}

inline claim_unlogged() {
    if
    :: !lone_mutator && RULE(CLAIM_IS_ATOMIC) ->
       atomic { seen = unlogged; unlogged = unlogged & ~(1 << f) }
    :: else -> seen = unlogged; unlogged = seen & ~(1 << f)
    fi
}

inline log_field() {
    old = field[f];
    claim_unlogged();
    old = (RULE(READ_PRECEDES_CLAIM) -> old : field[f]);
    atomic {
        if
        :: (seen >> f) & 1 || !RULE(ONLY_THE_WINNER_LOGS) ->
           in_lane[me * FIELDS + f]++; logged_value[f] = old
        :: else
        fi;
        old = 0; seen = 0
    }
}

inline store() {
    field[f] = (RULE(TEST_PRECEDES_STORE) -> field[f] : me + 1);
    if
    :: ARMED(f) -> gate_close(me); log_field(); gate[me] = false
    :: else
    fi;
    if
    :: RULE(STORE_PRECEDES_SAFEPOINT)
    :: else -> safepoint()
    fi;
    atomic { field[f] = me + 1; f = 0 }
}

active [THREADS] proctype mutator() {
    byte me = _pid, f, old, seen, i;
    READ_REMOVED_RULE;
    do
    :: attach();
       do
       :: f = 0; store()
       :: f = 1; store()
       :: safepoint()
       :: break
       od;
       detach()
    od
}

active proctype pause() {
    byte f, i;
    do
    :: d_step {
           running == 0;
           flush(0);
           flush(1);
           for (f : 0 .. FIELDS - 1) {
               assert(in_channel[f] == 1 - ARMED(f));
               assert((ARMED(f) -> field[f] : logged_value[f]) == at_last_pause[f]);
               unlogged = unlogged | (RULE(PAUSE_REARMS) -> in_channel[f] << f : 0);
               in_channel[f] = 0; logged_value[f] = 0; at_last_pause[f] = field[f]
           }
           f = 0
       }
    od
}
