/* The protocol among the decrements, the marker, the sweeps and an allocator: plugins/identify/rc,
 * plugins/identify/satb and spaces/immix.
 *
 * Each cell is a block that holds one object with one field. A mutator with two roots takes STEPS
 * arbitrary steps, with pauses anywhere between them; any pause may start a trace or try to end
 * one, and may carry decrements. Nothing reachable may be freed, no count may fall below zero, and
 * the collector may read no memory that it has handed back. logging.pml covers the barrier, so a
 * store is one step here. */
#include "rules.pml"

#define CELLS 3
#define STEPS 3
#define PAUSES 3
#define NONE 0
#define STUCK 3
#define EACH(cell) for (cell : 1 .. CELLS)

mtype = { FREE, ISSUED, FULL, IDLE, MARKING, SWEEPING };

byte root[2], field[CELLS + 1];
mtype block[CELLS + 1] = FREE;
bool live[CELLS + 1], marked[CELLS + 1], rooted[CELLS + 1];
byte count[CELLS + 1];

/* Channels, as sets or multisets: their order is arbitrary. */
bool logged[CELLS + 1], shaded[CELLS + 1];
byte logged_value[CELLS + 1], decrements[CELLS + 1];
#define ANY(channel) (channel[1] || channel[2] || channel[3])

mtype stage = IDLE;
bool shading;
byte holders; /* of the collector lock */
hidden byte cell, visited, hops;

inline check_reachable() {
    for (cell : 0 .. 1) {
        visited = root[cell];
        for (hops : 1 .. CELLS) {
            assert(visited == NONE ||
                   (live[visited] -> count[visited] > 0 : block[visited] == ISSUED));
            visited = field[visited]
        }
    }
    skip /* a d_step cannot end with a loop */
}

inline shade(object) { shaded[object] = (object != NONE) }
inline queue_decrement(object) { decrements[object] = decrements[object] + (object != NONE) }

/* Promotes the chain of young objects from `visited`, and counts the reference to it. */
inline increment() {
    do
    :: visited == NONE -> break
    :: else ->
       count[visited] = count[visited] + (count[visited] != STUCK);
       if
       :: live[visited] -> break
       :: else ->
          live[visited] = true;
          marked[visited] = marked[visited] || stage != IDLE && RULE(PROMOTED_ARE_MARKED) ||
                       starts && !RULE(TRACE_STARTS_AFTER_PROMOTION);
          visited = field[visited]
       fi
    od
}

inline take_shaded(object) {
    shaded[object] = false;
    scans = (count[object] > 0 || !RULE(MARKER_SKIPS_UNCOUNTED)) && !marked[object];
    marked[object] = marked[object] || scans
}

inline scan_marked(object) { assert(live[object]); shade(field[object]) }

inline try_to_end() {
    EACH(cell) {
        if
        :: logged[cell] && RULE(END_SHADES_THE_LOG) -> shade(logged_value[cell])
        :: else
        fi
    }
    do
    :: ANY(shaded) ->
       visited = (shaded[1] -> 1 : (shaded[2] -> 2 : 3));
       take_shaded(visited);
       if
       :: scans -> scan_marked(visited); scans = false
       :: else
       fi
    :: else -> break
    od;
    stage = SWEEPING
}

inline count_roots() {
    EACH(cell) {
        if
        :: (root[0] == cell || root[1] == cell) && !rooted[cell] ->
           rooted[cell] = true; visited = cell; increment()
        :: root[0] != cell && root[1] != cell && rooted[cell] ->
           rooted[cell] = false; queue_decrement(cell)
        :: else
        fi
    }
}

inline count_log() {
    EACH(cell) {
        if
        :: logged[cell] && field[cell] != logged_value[cell] ->
           queue_decrement(logged_value[cell]); visited = field[cell]; increment()
        :: logged[cell] && field[cell] == logged_value[cell] && shading &&
           RULE(UNCHANGED_ARE_SHADED) -> shade(field[cell])
        :: else
        fi;
        logged[cell] = false; logged_value[cell] = NONE
    }
}

inline release() {
    EACH(cell) {
        block[cell] = (block[cell] == ISSUED -> (live[cell] -> FULL : FREE) : block[cell]);
        field[cell] = (live[cell] -> field[cell] : NONE)
    }
}

inline pause() {
    if
    :: ends && (!ANY(decrements) || !RULE(END_AWAITS_DECREMENTS)) -> try_to_end()
    :: else
    fi;
    shading = (stage == MARKING);
    count_roots();
    count_log();
    release();
    if
    :: starts -> stage = MARKING; shade(root[0]); shade(root[1])
    :: else
    fi;
    starts = false; ends = false;
    check_reachable()
}

inline store(object, value) {
    logged_value[object] =
        (live[object] && !logged[object] -> field[object] : logged_value[object]);
    logged[object] = live[object];
    field[object] = value
}

/* Holes are found from the live bits alone, in a block that no allocator has had in this epoch. */
#define IS_HOLE(cell) (!live[cell] && (block[cell] != ISSUED || !RULE(ISSUED_BLOCKS_STAY_ISSUED)))

inline allocate(hole) {
    assert(root[0] != hole && root[1] != hole);
    block[hole] = ISSUED; field[hole] = NONE; root[1] = hole
}

active proctype mutator() {
    byte steps, pauses;
    bool starts, ends, scans;
    READ_REMOVED_RULE;
    /* A young list or ring of two, or a young object that refers to a mature one. */
    atomic {
        block[1] = ISSUED; block[2] = ISSUED; root[0] = 1; field[1] = 2;
        if
        :: field[2] = NONE
        :: field[2] = 1
        :: block[2] = FULL; live[2] = true; rooted[2] = true; count[2] = 1
        fi
    }
end:
    do
    :: atomic {
           steps < STEPS -> steps++;
           if
           :: IS_HOLE(1) -> allocate(1)
           :: IS_HOLE(2) -> allocate(2)
           :: IS_HOLE(3) -> allocate(3)
           :: root[0] != NONE -> store(root[0], root[1])
           :: root[0] != NONE ->
              visited = field[root[0]]; store(root[0], root[1]); root[1] = visited
           :: root[0] != NONE -> root[0] = field[root[0]]
           :: root[0] != root[1] -> root[0] = root[1]; root[1] = NONE
           fi
       }
    :: atomic {
           pauses < PAUSES && holders == 0 -> pauses++;
           if
           :: stage == IDLE -> starts = true
           :: stage == MARKING -> ends = true
           :: true
           fi;
           d_step { pause() }
       }
    od
}

#define MAY_LOCK (holders == 0 || !RULE(COLLECTORS_TAKE_TURNS))
#define PICK(test) if :: test(1) -> object = 1 :: test(2) -> object = 2 :: test(3) -> object = 3 fi
#define IS_DECREMENTED(cell) (decrements[cell] > 0)
#define IS_SHADED(cell) shaded[cell]
#define IS_UNMARKED(cell) (count[cell] > 0 && !marked[cell])

active proctype decrementer() {
    byte object;
end:
    do
    :: atomic {
           MAY_LOCK && ANY(decrements) -> holders++;
           PICK(IS_DECREMENTED);
           decrements[object]--;
           assert(count[object] > 0);
           count[object] = count[object] - (count[object] != STUCK);
           if
           :: count[object] > 0 && shading && RULE(SURVIVORS_ARE_SHADED) -> shade(object)
           :: else
           fi;
           live[object] = count[object] > 0 || RULE(LIVE_BITS_GO_LAST)
       }
       if
       :: count[object] == 0 ->
          d_step { assert(block[object] == FULL); queue_decrement(field[object]) }
          atomic { live[object] = false; field[object] = NONE; holders--; object = NONE }
       :: atomic { count[object] > 0 -> holders--; object = NONE }
       fi
    od
}

active proctype marker() {
    byte object;
    bool scans;
end:
    do
    :: atomic { MAY_LOCK && ANY(shaded) -> holders++; PICK(IS_SHADED); take_shaded(object) }
       d_step {
           if
           :: scans -> scan_marked(object)
           :: else
           fi;
           holders--; object = NONE; scans = false
       }
    od
}

/* Decrements are more urgent, but a pause may bring more of them while the sweep is half done. */
active proctype sweeper() {
    byte object;
#define MAY_SWEEP (holders == 0 && stage == SWEEPING && !ANY(decrements))
end:
    do
    :: atomic {
           MAY_SWEEP && (IS_UNMARKED(1) || IS_UNMARKED(2) || IS_UNMARKED(3));
           PICK(IS_UNMARKED);
           if
           :: RULE(SWEEP_DECREMENTS_NOTHING)
           :: else -> queue_decrement(field[object])
           fi;
           count[object] = 0; live[object] = false; field[object] = NONE; object = NONE;
           d_step { check_reachable() }
       }
    :: d_step {
           MAY_SWEEP && !IS_UNMARKED(1) && !IS_UNMARKED(2) && !IS_UNMARKED(3);
           EACH(cell) { marked[cell] = false }
           stage = IDLE
       }
    od
}
