/* The two sequences are taken to be in step, so a word that differs has replaced the old one. When
 * 1, 2, 4, 8 ... words in a row have differed, the snapshot is searched so many times as far in
 * both directions. That finds the place again after any insertion or removal, for a few comparisons
 * to each word. */
#include "lib/snapshots.h"

#define SEARCH_FACTOR 4

static void enter_packet(struct comparison *self, const struct packet *packet)
{
    self->packet = packet;
    self->visitor.known = packet ? packet->items : NULL;
    self->visitor.known_end = packet ? packet->items + packet->count : NULL;
}

void comparison_start(struct comparison *self, const struct channel *snapshots)
{
    enter_packet(self, snapshots->packets);
}

uintptr_t comparison_peek(struct comparison *self)
{
    if (self->packet && self->visitor.known == self->packet->items + self->packet->count)
        enter_packet(self, self->packet->next);
    return self->packet ? *self->visitor.known : WORD_HOLDER;
}

/* Each returns how far from the next word this one is, or 0 if that is more than `most`. */
static size_t find_ahead(const struct comparison *self, uintptr_t word, size_t most)
{
    const struct packet *packet = self->packet;
    const uintptr_t *at = self->visitor.known;
    for (size_t distance = 0; distance <= most; distance++, at++) {
        if (RARELY(at == packet->items + packet->count)) {
            if (!(packet = packet->next))
                break;
            at = packet->items;
        }
        if (*at == word || *at & WORD_HOLDER)
            return *at == word ? distance : 0;
    }
    return 0;
}

static size_t find_behind(const struct comparison *self, uintptr_t word, size_t most)
{
    const uintptr_t *next = self->visitor.known;
    const uintptr_t *end = next - MIN(most, (size_t)(next - self->packet->items));
    for (const uintptr_t *at = next; at > end && !(at[-1] & WORD_HOLDER); at--)
        if (at[-1] == word)
            return (size_t)(next - at) + 1;
    return 0;
}

static void drop(struct comparison *self, size_t count)
{
    for (uintptr_t word; count-- && !((word = comparison_peek(self)) & WORD_HOLDER);) {
        self->visitor.known++;
        if (self->visitor.lost && !(word & WORD_KIND_MASK))
            lane_push(self->visitor.lost, word);
        else
            self->drop(self, word);
    }
}

/* The snapshot waits for so many new words, and the visitor gets no known ones meanwhile. */
static void set_waiting(struct comparison *self, size_t count)
{
    self->waiting = count;
    if (self->packet)
        self->visitor.known_end =
            count ? self->visitor.known : self->packet->items + self->packet->count;
}

bool comparison_keeps(struct comparison *self, uintptr_t word)
{
    lxr_visitor *visitor = &self->visitor;
    if (self->waiting) {
        set_waiting(self, self->waiting - 1);
        return false;
    }
    uintptr_t old = comparison_peek(self);
    if (old & WORD_HOLDER)
        return false;
    self->due_misses = visitor->misses ? self->due_misses : 0;
    if (old != word && visitor->misses >= self->due_misses) {
        size_t most = SEARCH_FACTOR * (visitor->misses + 1);
        self->due_misses = 2 * visitor->misses + 1;
        size_t ahead = find_ahead(self, word, most);
        size_t behind = ahead ? 0 : find_behind(self, word, most);
        if (behind) {
            set_waiting(self, behind - 1);
            visitor->misses = 0;
            return false;
        }
        drop(self, ahead);
        old = comparison_peek(self);
    }
    visitor->misses = old == word ? 0 : visitor->misses + 1;
    if (old == word)
        visitor->known++;
    else
        drop(self, 1);
    return old == word;
}

uintptr_t comparison_next_holder(struct comparison *self)
{
    set_waiting(self, 0);
    drop(self, SIZE_MAX);
    uintptr_t holder = comparison_peek(self) - WORD_HOLDER;
    if (holder)
        self->visitor.known++;
    self->visitor.misses = 0;
    return holder;
}
