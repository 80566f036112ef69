/* Compares a written object with the barrier's snapshot of it. See snapshots.h. */
#include "lib/snapshots.h"

/* Words of the snapshot that are searched for each word that does not match at once. */
#define NEAR_WORDS 4

/* After 1, 2, 4, 8 ... such words in a row, so many times as far. That finds the place again after
 * a change of any length, and costs a few comparisons for each word. */
#define FAR_FACTOR 8

static void enter_packet(struct comparison *self, const struct packet *packet)
{
    self->visitor.known = packet ? packet->items : NULL;
    self->visitor.known_end = packet ? packet->items + packet->count : NULL;
    self->next = packet ? packet->next : NULL;
}

void comparison_start(struct comparison *self, const struct channel *snapshots)
{
    enter_packet(self, snapshots->packets);
}

uintptr_t comparison_peek(struct comparison *self)
{
    if (self->visitor.known == self->visitor.known_end)
        enter_packet(self, self->next);
    return self->visitor.known ? *self->visitor.known : WORD_HOLDER;
}

/* How many words come before this one, or SIZE_MAX if it is not among the next `count`. */
static size_t find(const struct comparison *self, uintptr_t word, size_t count)
{
    const uintptr_t *at = self->visitor.known;
    const uintptr_t *end = self->visitor.known_end;
    const struct packet *next = self->next;
    for (size_t passed = 0; passed < count; passed++, at++) {
        if (RARELY(at == end)) {
            if (!next)
                break;
            at = next->items;
            end = at + next->count;
            next = next->next;
        }
        if (*at == word)
            return passed;
        if (*at & WORD_HOLDER)
            break;
    }
    return SIZE_MAX;
}

static void drop(struct comparison *self, size_t count)
{
    for (uintptr_t word; count-- && !((word = comparison_peek(self)) & WORD_HOLDER);) {
        self->visitor.known++;
        self->drop(self, word);
    }
}

bool comparison_finds(struct comparison *self, uintptr_t word)
{
    self->misses = self->visitor.known == self->missed_at ? self->misses + 1 : 1;
    self->missed_at = self->visitor.known;
    size_t passed = find(
        self, word, self->misses & (self->misses - 1) ? NEAR_WORDS : FAR_FACTOR * self->misses);
    if (passed == SIZE_MAX)
        return false;
    drop(self, passed);
    comparison_peek(self);
    self->visitor.known++;
    return true;
}

uintptr_t comparison_next_holder(struct comparison *self)
{
    drop(self, SIZE_MAX);
    uintptr_t holder = comparison_peek(self) - WORD_HOLDER;
    self->visitor.known += holder != 0;
    return holder;
}
