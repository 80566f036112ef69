/* A table of accounts in one partition per lane, with a radix tree by number and a treap by due
 * date. A transaction prepares new versions of four random rows, then commits or aborts. */
#include "run/workloads/cells.h"
#include "run/workloads/treap.h"

#define ROW_GROUPS 5000 /* in a partition */
#define ROWS_CHANGED 4  /* one from each place in a group, so that they differ */
#define LEAST_WORDS 4
#define MOST_WORDS 20
#define RADIX_BITS 6
#define RADIX (1U << RADIX_BITS)
#define RESCHEDULE_EVERY 8
#define STEPS 400000

struct note {
    HEADER;
    uint32_t count;
    uint64_t words[];
};

struct row {
    HEADER;
    uint32_t number;
    struct note *note;
    int64_t balance;
    uint64_t due; /* its key in `by_due` */
};

struct partition {
    HEADER;
    struct array *by_number;
    struct entry *by_due;
};

struct write {
    HEADER;
    struct write *next;
    struct row *row;
};

struct transaction {
    mutator *m;
    unsigned lane;
    struct random random;
    uint64_t checksum;
};

static uint32_t row_count;
static unsigned top_shift; /* of a row's number, at the root of the radix tree */

static bool store_plan(const struct options *options, struct plan *plan)
{
    row_count = ROWS_CHANGED * (uint32_t)scaled(ROW_GROUPS, options->scale);
    while ((row_count - 1) >> top_shift >= RADIX)
        top_shift += RADIX_BITS;
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static struct array *leaf_of(unsigned lane, uint32_t number)
{
    struct array *node = ((struct partition *)roots.lanes[lane])->by_number;
    for (unsigned shift = top_shift; shift > 0; shift -= RADIX_BITS)
        node = node->items[(number >> shift) % RADIX];
    return node;
}

static struct row *row_of(unsigned lane, uint32_t number)
{
    return leaf_of(lane, number)->items[number % RADIX];
}

static inline struct note *note_new(mutator *m, uint32_t count)
{
    struct note *note = allocate(m, DATA, sizeof *note + count * sizeof(uint64_t));
    note->count = count;
    return note;
}

static inline struct row *row_new(mutator *m, struct note *note, uint32_t number)
{
    ROOT(m, note);
    struct row *row = allocate(m, REFS_1, sizeof *row);
    row->number = number;
    row->note = note;
    UNROOT(m, 1);
    return row;
}

static void row_drop(struct row *row)
{
    release(row->note);
    release(row);
}

static uint32_t draw_word_count(struct transaction *t)
{
    return LEAST_WORDS + random_below(&t->random, MOST_WORDS - LEAST_WORDS + 1);
}

static uint64_t draw_due(struct transaction *t, uint32_t number)
{
    return (uint64_t)random_below(&t->random, 1 << 30) << 32 | number;
}

static void index_due(struct transaction *t, uint64_t due)
{
    struct entry *entry = allocate(t->m, REFS_2, sizeof *entry);
    entry->priority = (uint32_t)(mix(due) >> 33);
    entry->key = due;
    struct partition *partition = roots.lanes[t->lane];
    STORE(t->m, partition, by_due, treap_insert(t->m, partition->by_due, entry));
}

static struct row *load_row(struct transaction *t, uint32_t number)
{
    uint64_t due = draw_due(t, number);
    index_due(t, due);
    struct note *note = note_new(t->m, draw_word_count(t));
    for (uint32_t i = 0; i < note->count; i++)
        note->words[i] = due + i;
    struct row *row = row_new(t->m, note, number);
    row->balance = 600;
    row->due = due;
    return row;
}

static struct array *load_subtree(struct transaction *t, uint32_t first, unsigned shift)
{
    struct array *node = array_new(t->m, RADIX);
    ROOT(t->m, node);
    for (uint32_t i = 0; i < RADIX && first + (i << shift) < row_count; i++) {
        uint32_t number = first + (i << shift);
        void *child = shift ? (void *)load_subtree(t, number, shift - RADIX_BITS)
                            : (void *)load_row(t, number);
        STORE(t->m, node, items[i], child);
    }
    UNROOT(t->m, 1);
    return node;
}

static void store_build_lane(mutator *m, unsigned lane)
{
    struct transaction t = {m, lane, random_from(~(uint64_t)lane), 0};
    roots.lanes[lane] = allocate(m, REFS_2, sizeof(struct partition));
    struct array *by_number = load_subtree(&t, 0, top_shift);
    STORE(m, (struct partition *)roots.lanes[lane], by_number, by_number);
}

static struct cell *decode(mutator *m, struct note *note)
{
    struct cell *words = NULL;
    ROOT(m, note);
    ROOT(m, words);
    for (uint32_t i = note->count; i > 0; i--)
        cells_push(m, &words, note->words[i - 1]);
    UNROOT(m, 2);
    return words;
}

static struct note *encode(mutator *m, struct cell *words, uint32_t count)
{
    ROOT(m, words);
    struct note *note = note_new(m, count);
    UNROOT(m, 1);
    const struct cell *word = words;
    for (uint32_t i = 0; i < count; i++, word = word->next)
        note->words[i] = word->value;
    cells_drop(words);
    return note;
}

/* Rewrites a note to a new length, and adds the log record of the change to the checksum. */
static struct note *edit(struct transaction *t, struct note *note)
{
    mutator *m = t->m;
    uint32_t count = draw_word_count(t);
    uint64_t salt = random_next(&t->random);
    struct cell *before = decode(m, note);
    struct cell *word = before;
    struct cell *after = NULL;
    struct cell *log = NULL;
    ROOT(m, before);
    ROOT(m, word);
    ROOT(m, after);
    ROOT(m, log);
    for (uint32_t i = 0; i < count; i++, word = word->next ? word->next : before) {
        cells_push(m, &after, word->value + salt + i);
        cells_push(m, &log, word->value ^ after->value);
    }
    UNROOT(m, 4);
    t->checksum = cells_fold(t->checksum, log);
    cells_drop(log);
    cells_drop(before);
    return encode(m, after, count);
}

/* Adds a new version of a row to the root `writes`. */
static void prepare(struct transaction *t, struct write **writes, uint32_t number, int64_t change)
{
    const struct row *old = row_of(t->lane, number);
    int64_t balance = old->balance + change;
    uint64_t due = old->due;
    struct row *row = row_new(t->m, edit(t, old->note), number);
    row->balance = balance;
    row->due = due;
    ROOT(t->m, row);
    struct write *write = allocate(t->m, REFS_2, sizeof *write);
    write->next = *writes;
    write->row = row;
    *writes = write;
    UNROOT(t->m, 1);
}

static void conclude(struct transaction *t, struct write *writes, bool commits)
{
    for (struct write *next; writes; writes = next) {
        struct row *dropped = writes->row;
        if (commits) {
            struct array *leaf = leaf_of(t->lane, dropped->number);
            uint32_t slot = dropped->number % RADIX;
            dropped = leaf->items[slot];
            STORE(t->m, leaf, items[slot], writes->row);
        }
        row_drop(dropped);
        next = writes->next;
        release(writes);
    }
}

/* Gives a row a new due date, and looks up the one that follows it. */
static void reschedule(struct transaction *t, uint32_t number)
{
    struct partition *partition = roots.lanes[t->lane];
    struct row *row = row_of(t->lane, number);
    uint64_t due = draw_due(t, number);
    STORE(t->m, partition, by_due, treap_remove(t->m, partition->by_due, row->due));
    t->checksum = fold(t->checksum, treap_successor(partition->by_due, due));
    row->due = due;
    index_due(t, due);
}

/* Draws the rows, and reads them all before any is changed, so that their cache misses overlap. */
static void select_rows(struct transaction *t, uint32_t numbers[ROWS_CHANGED])
{
    uint32_t first_place = random_below(&t->random, ROWS_CHANGED);
    for (uint32_t i = 0; i < ROWS_CHANGED; i++) {
        uint32_t group = random_below(&t->random, row_count / ROWS_CHANGED);
        numbers[i] = group * ROWS_CHANGED + (first_place + i) % ROWS_CHANGED;
    }
    for (uint32_t i = 0; i < ROWS_CHANGED; i++) {
        const struct note *note = row_of(t->lane, numbers[i])->note;
        t->checksum = fold(t->checksum, note->words[note->count - 1]);
    }
}

/* The first row pays each of the others, unless that would overdraw it. */
static uint64_t store_step(const struct worker *worker, uint64_t step)
{
    struct transaction t = {worker->m, step % LANES, random_from(step), 0};
    uint32_t numbers[ROWS_CHANGED];
    select_rows(&t, numbers);
    int64_t amount = random_below(&t.random, 150);
    struct write *writes = NULL;
    ROOT(t.m, writes);
    for (int i = 1; i < ROWS_CHANGED; i++)
        prepare(&t, &writes, numbers[i], amount);
    prepare(&t, &writes, numbers[0], -amount * (ROWS_CHANGED - 1));
    UNROOT(t.m, 1);
    bool commits = writes->row->balance >= 0;
    conclude(&t, writes, commits);
    if (commits && amount % RESCHEDULE_EVERY == 0)
        reschedule(&t, numbers[0]);
    return fold(t.checksum, commits);
}

static uint64_t store_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        checksum = treap_fold(checksum, ((struct partition *)roots.lanes[lane])->by_due);
        for (uint32_t number = 0; number < row_count; number++) {
            const struct row *row = row_of(lane, number);
            checksum = fold(checksum, row->due + (uint64_t)row->balance);
            checksum = fold(checksum, row->note->words[row->note->count - 1]);
        }
    }
    return checksum;
}

const struct workload store_workload = {
    .name = "store",
    .summary = "transactions on a table of over 200 MB with two tree indexes",
    .serves_requests = true,
    .plan = store_plan,
    .build_lane = store_build_lane,
    .step = store_step,
    .finish = store_finish,
};
