/* What the parts of the mirror share.
 *
 * Every object has an id in `header.user` and a shadow outside the heap. Actors, one per thread,
 * take random steps for a round; then one of them compares everything while the others wait. An id
 * is reused only after such a checkpoint found that nothing can bring its object back. */
#ifndef LXR_TESTS_MIRROR_WORLD_H
#define LXR_TESTS_MIRROR_WORLD_H

#include "mirror/mirror.h"

#include <pthread.h>

enum { HANDS = 8, PINS = 4, RACK_SLOTS = 256, BOARD_SLOTS = 16, LOCKS = 64 };

/* The global roots are arrays that all actors share: shelves for anything, a rack for boxes, and a
 * board to race on. */
enum { SHELVES = 4, RACK = SHELVES, BOARD, GLOBALS };

struct object {
    lxr_header header;
    uint64_t words[];
};

/* A word of the heap, and the value that the mirror has for it. A value is `id << 32 | detail`.
 * The detail of a reference is its spare tag bits; with id 0 it selects a word that is no
 * reference. The word, like any address, is stale after a safepoint. */
struct pair {
    uint64_t word;
    uint64_t value;
};

enum shape {
    ARRAY,
    RAW,
    RECORD,
    WIDE,
    MIXED,
    TABLE,  /* a callback finds its words, which are in memory from malloc; it has a destroy hook */
    FOUND,  /* a callback finds its own words; it is aligned */
    ANCHOR, /* a record with a fixed address and a destroy hook */
    ROTOR,  /* its `weak_cleared` rotates its references through fields and a callback's words */

    /* A box has a key, and may have a value. A weak reference or an ephemeron has no room for an
     * id, so each lives in a box of its own. The others are the entry themselves, and can change.
     */
    WEAK_BOX,
    EPHEMERON_BOX,
    FIELD_BOX,
    PAIR_BOX, /* the entry is the last of its pairs */
    CALLBACK_BOX,
    SHAPES
};
/* A rotor's words: a weak one that the mirror does not follow, how far it has turned, and then its
 * references, of which a callback finds the first two. */
enum { ROTOR_KEY, ROTOR_TURNS, ROTOR_FIRST, ROTOR_FIELDS = ROTOR_FIRST + 2 };
enum { BOX_KEY, BOX_VALUE, BOX_PARTS }; /* what the words of a box's shadow hold */

struct shadow {
    uint32_t id;
    enum shape shape;
    size_t word_count;
    uint64_t born_round;
    const struct object *birthplace;

    /* Under the lock of `id`. */
    uint64_t dead_round; /* when the collector said that the object was unreachable, or 0 */
    uint64_t hash;
    bool hashed;
    bool cleared; /* a box that was seen to be */
    unsigned finalizers;

    /* For checkpoints. */
    uint64_t reached_round;
    uint64_t kept_round;
    bool doomed;
    struct object *object;

    uint64_t words[]; /* values for reference fields, copies of the others; under the lock */
};

enum rooting { PUSHED, ADDED, VISITED, ROOTINGS, ON_STACK, FORGOTTEN };

struct actor {
    struct world *world;
    lxr_mutator *m;
    uint64_t random;
    uint64_t steps;
    uint64_t spent_bytes; /* on mirrored objects in this round */
    uint64_t external_bytes;

    /* Hands are the actor's roots. On a conservative stack they point inside their objects. */
    enum rooting rooting;
    uint64_t *hands;
    uint64_t hand_offsets[HANDS];
    uint64_t hand_values[HANDS];
    struct pair pins[PINS];

    /* What it did to the board in this round. */
    bool board_stored[BOARD_SLOTS];
    uint64_t board_last[BOARD_SLOTS];
    uint64_t board_balance[BOARD_SLOTS];
};

/* What the steps of a round lean towards. */
enum mood { MINGLE, GROW, THIN, CHURN, MOODS };

/* But for the atomic counters, this changes only at checkpoints. */
struct world {
    const struct mirror_plan *plan;
    struct mirror_result *result;
    lxr_heap *heap;
    lxr_type types[SHAPES];
    uintptr_t landmark; /* some address in the heap */

    uint64_t round;
    enum mood mood;
    bool finalizing;
    uint64_t revival_round; /* the latest in which finalized objects were put back to use */
    uint64_t kept_bytes;    /* what the latest checkpoint returned */
    bool done;
    uint64_t hooked_count; /* atomic: objects whose destroy hooks have not run */

    struct shadow **shadows;
    size_t id_capacity;
    uint32_t *free_ids;
    size_t free_id_count;
    size_t next_free_id; /* atomic */

    uint64_t globals[GLOBALS];
    uint64_t global_values[GLOBALS];

    pthread_mutex_t locks[LOCKS]; /* never held across a safepoint */
    pthread_barrier_t barrier;
    struct actor actors[MIRROR_MAX_THREADS];
};

void mirror_fail(const struct world *world, const char *format, ...)
    __attribute__((format(printf, 2, 3), noreturn));
void *resize_or_abort(void *memory, size_t bytes);
uint64_t draw(struct actor *actor, uint64_t bound);

static inline bool one_in(struct actor *actor, uint64_t odds)
{
    return draw(actor, odds) == 0;
}

/* A round lets the graph grow by `live_bytes`, shared equally. */
static inline bool has_allowance(const struct actor *actor)
{
    return actor->spent_bytes < actor->world->plan->live_bytes / actor->world->plan->threads;
}

static inline uint32_t id_of(uint64_t value)
{
    return (uint32_t)(value >> 32);
}

/* words.c */
void tags_declare(enum mirror_tags tags, lxr_options *options);
uint64_t word_of(const struct world *world, const void *address, uint64_t value);
struct object *object_of(const struct world *world, uint64_t word);
struct pair pair_of_object(struct actor *actor, struct object *object);
struct pair pair_of_word(const struct world *world, uint64_t word);
struct pair immediate_pair(struct actor *actor);
void pair_check(const struct world *world, struct pair pair, const char *place, uint32_t holder);

/* shadows.c */
void shapes_define(struct world *world);
size_t shape_min_words(enum shape shape);
bool is_reference(enum shape shape, size_t index);
bool is_reserved(enum shape shape, size_t index);
bool is_box(const struct shadow *shadow);
size_t shadow_bytes(const struct shadow *shadow);
struct shadow *shadow_of(const struct world *world, uint64_t value);
void shadow_lock(struct world *world, const struct shadow *shadow);
void shadow_unlock(struct world *world, const struct shadow *shadow);
void shadows_recycle(struct world *world);
void shadows_free(struct world *world);
struct object *allocate_zeroed(struct actor *actor, enum shape shape, size_t word_count);
struct pair object_create(struct actor *actor, enum shape shape, size_t word_count);
struct pair field_check(const struct world *world, const struct shadow *shadow,
                        const struct object *object, size_t index);
struct pair field_load(struct world *world, struct pair holder, size_t index);
void field_store(struct actor *actor, struct pair holder, size_t index, struct pair pair);

/* owners.c */
void table_trace(void *object, lxr_visitor *visitor);
void found_trace(void *pointer, lxr_visitor *visitor);
void box_trace(void *pointer, lxr_visitor *visitor);
void owner_destroy(void *pointer);
bool has_hook(enum shape shape);
void owner_adopt(struct world *world, struct object *object, enum shape shape, size_t word_count);
void table_reallocate(struct object *object);
void rotor_trace(void *pointer, lxr_visitor *visitor);
void rotor_turn(void *pointer);
void owner_disown(struct object *object);
uint64_t *word_at(enum shape shape, const struct object *object, size_t index);

/* hands.c */
void actor_attach(struct actor *actor);
void actor_detach(struct actor *actor);
struct pair hand_get(const struct actor *actor, size_t hand);
void hand_set(struct actor *actor, size_t hand, struct pair pair);
struct pair hand_any(struct actor *actor);
void hand_keep(struct actor *actor, struct pair pair);
struct pair global_get(const struct world *world, size_t index);

/* graph_steps.c */
struct pair any_shelved(struct actor *actor);
void step_create(struct actor *actor);
void step_link(struct actor *actor);
void step_follow(struct actor *actor);
void step_shelve(struct actor *actor);
void step_garbage(struct actor *actor);
void step_list(struct actor *actor);
void step_rows(struct actor *actor);
void step_thin(struct actor *actor);
void step_fill(struct actor *actor);
void step_copy(struct actor *actor);

/* runtime_steps.c */
void step_pin(struct actor *actor);
void step_hash(struct actor *actor);
void step_box(struct actor *actor);
void step_rebox(struct actor *actor);
void step_look_up(struct actor *actor);
void step_idle(struct actor *actor);
void step_peek(struct actor *actor);
void step_finalize(struct actor *actor);
void step_wait(struct actor *actor);
void step_reattach(struct actor *actor);
void step_external(struct actor *actor);
struct pair box_read(struct actor *actor, struct pair box, size_t part);
bool finalizer_take(struct actor *actor);

/* process_steps.c */
void step_process(struct actor *actor);

/* board.c */
void step_race(struct actor *actor);
void board_settle(struct world *world);

/* checkpoint.c */
uint64_t checkpoint(struct actor *actor, bool collect);

#endif
