/* The generator of programs that checks the collector's promises; README.md describes it.
 *
 * An *ingredient* is a row of a table. A *part* is an ingredient with the parameters that a seed
 * drew for it, and a *use* is one thread's share of a part. Most parts are populations: a row of
 * slots, each of which holds a *unit* of one or more objects. A step replaces one unit. */
#ifndef PROMISES_H
#define PROMISES_H

#include <lxr/lxr.h>
#include <stdatomic.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define MS_NS UINT64_C(1000000)
#define SECOND_NS (1000 * MS_NS)
#define MAX_PARTS 80
#define ROUNDS 256 /* the parts take turns, each doing this share of its work at a time */

/* The program's work is counted in bytes: those that it allocates, 8 for each slot that it reads
 * or writes, and these for calls. A byte of work takes the program about a nanosecond. */
#define CALL_WORK 64
#define SYSTEM_CALL_WORK (2 * KIB)

enum { EXIT_BROKEN = 1, EXIT_USAGE = 2, EXIT_TOO_LARGE = 3 };

typedef void *ref; /* a reference as fields and roots hold it: tagged, if the heap has tags */

/* Every object's `header.user` is a stamp, which is checked when the object is dropped. */
struct node {
    lxr_header header;
    ref slots[];
};

struct thread {
    lxr_mutator *m;
    uint64_t random;
    uint64_t work, reported_work;
    size_t pushed_roots; /* those that stay pushed between steps */
    struct use *uses;
    size_t use_count;
    bool is_main;
};

struct use {
    ref table, extra; /* roots: the slots, if they are in the heap; and one for the ingredient */
    ref *roots;       /* the slots, if they are outside the heap */
    void *state;      /* the ingredient's own */
    const struct part *part;
    struct thread *thread;
    size_t slots, slot; /* how many there are, and which one is being replaced or dropped */
    uint64_t steps, work, budget;
    unsigned round;
};

enum {
    IMMOVABLE = 1,     /* the units stay in place */
    IN_ROOTS = 2,      /* the slots are outside the heap, and `start` makes them roots */
    MANY_OBJECTS = 4,  /* a unit is more than one object */
    MAY_PAUSE_LONG = 8 /* asks for long pauses, or is an exception that docs/pauses.md lists */
};

/* Only `name` is required. */
struct ingredient {
    const char *name;
    unsigned percent; /* of the programs that have it */
    unsigned flags;
    size_t least, most; /* the range of `part.size`: a unit's bytes, or what the ingredient says */
    size_t max_slots;
    size_t extra_bytes; /* that each slot keeps alive besides its unit */

    void (*configure)(const struct part *part); /* before there is a heap */
    void (*start)(struct use *use);
    ref (*make)(struct use *use, uint32_t stamp); /* a unit of at most `part.size` bytes */
    size_t (*release)(struct use *use, ref unit); /* checks a unit, and returns its live bytes */
    void (*step)(struct use *use);                /* follows each replacement, if there is one */
    void (*event)(struct use *use);               /* once, on the main thread */
    void (*stop)(struct use *use);
    size_t (*count_uncleared)(struct use *use); /* weak references in `extra`, after `stop` */
};

enum lifetime { OLDEST_DIES, ANY_DIES, FEW_DIE };

struct part {
    const struct ingredient *ingredient;
    size_t size, slots;
    size_t gap_bytes; /* of garbage after each step */
    uint64_t budget;  /* of work */
    enum lifetime lifetime;
    unsigned variant; /* random bits, for the ingredient to interpret */
    unsigned event_round;
};

struct types {
    lxr_type node, blob, fixed, aligned, traced;
    lxr_type weak_field, weak_table, ephemeron_table, traced_weak_table, hooked, finalized;
};

extern struct program {
    uint64_t seed;
    struct part parts[MAX_PARTS];
    size_t part_count;
    bool checks_pauses, skips_ending;
    const char *sought_check; /* if not NULL, the program ends once this has failed or passed */

    /* Set by `configure`. */
    lxr_options options;
    uintptr_t tag;        /* a reference less the address of its object */
    size_t planned_bytes; /* the live bytes never pass this, unless the heap is being filled */
    size_t busy_threads, other_threads; /* besides the main thread */
    unsigned phases;
    size_t remnant;       /* if not 0, one slot in so many outlives the program's other data */
    size_t trickle_bytes; /* if not 0, the program ends by allocating this much every 5 ms */
    const char *cap_key;  /* "heap.limit", "heap.max" or NULL */
    size_t cap_bytes;

    lxr_heap *heap;
    struct types types;
    size_t stale_bytes; /* what stale words on conservative stacks may keep alive */
    bool is_child;
} program;

/* ---- draw.c ---- */

extern const struct ingredient shapes[], features[], weak_features[], owners[], stacks[], threads[],
    events[], plants[];

uint64_t mix(uint64_t word);
uint64_t random_below(uint64_t *state, uint64_t bound);
bool draw_program(const char *only);
void print_program(void);

/* ---- ledger.c: what the program knows of itself ---- */

struct gauge {
    _Atomic int64_t now, peak;
};

extern struct ledger {
    struct gauge live;       /* bytes of reachable objects, and of what they own */
    struct gauge own;        /* resident bytes of the program's stacks, roots and tables */
    struct gauge external;   /* bytes that objects own, whether they are dead or alive */
    struct gauge ranges;     /* what the registered ranges of roots count as */
    struct gauge attached;   /* threads */
    size_t stranded_objects; /* that may not move, and outlive the rest of the data */
    _Atomic uint64_t work;
    _Atomic uint64_t asked_pauses;
    _Atomic int64_t pending_hooks, pending_finalizers; /* of objects that have been dropped */
    _Atomic uint64_t finalized;
} ledger;

void gauge_add(struct gauge *gauge, size_t amount);
void gauge_subtract(struct gauge *gauge, size_t amount);
void add_work(struct thread *thread, uint64_t work);
void ask_for_collection(struct thread *thread);
void *map_memory(size_t bytes);
void *own_memory(size_t bytes);
void disown_memory(void *memory, size_t bytes);
size_t status_bytes(const char *field);
uint64_t now_ns(void);
uint64_t processor_ns(void);
void sleep_ns(uint64_t ns);
void block_ns(struct thread *thread, uint64_t ns);

/* ---- objects.c ---- */

static inline ref ref_to(void *object)
{
    return object ? (ref)((uintptr_t)object + program.tag) : NULL;
}

static inline struct node *at(ref reference)
{
    return (struct node *)((uintptr_t)reference - program.tag);
}

void define_types(void);
void attach(struct thread *thread);
void detach(struct thread *thread);
void recover_from_refusal(struct thread *thread, size_t bytes, uint64_t finalized_before);
ref new_object(struct thread *thread, lxr_type type, size_t bytes, uint32_t stamp);
ref new_blob(struct thread *thread, lxr_type type, size_t bytes, uint32_t stamp);
size_t check_blob(ref blob);
void set_slot(struct thread *thread, ref node, size_t index, ref value);
void make_garbage(struct thread *thread, size_t bytes);
ref make_blob(struct use *use, uint32_t stamp);

/* ---- population.c ---- */

void start_uses(struct thread *thread, size_t index);
void run_round(struct thread *thread, unsigned round);
void stop_uses(struct thread *thread);
ref unit_in(const struct use *use, size_t slot);

/* ---- The ingredients' files ---- */

void define_feature_types(void);
void define_weak_types(void);
void define_owner_types(void);
void run_finalizers(struct thread *thread);
void start_busy_threads(void);
void join_busy_threads(struct thread *main_thread);
void hold_busy_threads(struct thread *main_thread);
void release_busy_threads(void);
void yield_if_held(struct thread *thread);
void await_continue(struct thread *thread);

/* ---- checks.c and ending.c ---- */

/* Both print "FAILED check: ...". The program goes on after `fail`, which reports a check once. */
__attribute__((format(printf, 2, 3))) void fail(const char *check, const char *format, ...);
__attribute__((format(printf, 2, 3), noreturn)) void die(const char *check, const char *format,
                                                         ...);
#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : die("generator", "%s:%d: %s", __FILE__, __LINE__, #condition))
#define INTACT(condition)                                                                          \
    ((condition) ? (void)0 : die("safety/intact", "%s:%d: %s", __FILE__, __LINE__, #condition))

extern atomic_bool has_failed;

size_t allowed_bytes(size_t live_bytes, size_t thread_count);
bool fits_well(size_t bytes);
void start_monitor(void);
void stop_monitor(struct thread *thread);
size_t peak_bound(void);
void check_memory(void);
uint64_t full_pauses(void);
void check_refusal(size_t bytes, uint64_t full_pauses_before);
void check_cost(void);
void check_pauses(void);
void check_ending(struct thread *thread);

static inline double in_mib(size_t bytes)
{
    return (double)bytes / MIB;
}

#endif
