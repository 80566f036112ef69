/* The two sequences are taken to be in step, so a strong word that differs has replaced the old
 * one, and a weak one has been inserted. When 1, 2, 4, 8 ... words in a row have differed, the
 * snapshot is searched so many times as far in both directions. That finds the place again after an
 * insertion or a removal, for a few comparisons to each word. */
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
    if (self->packet && self->visitor.known == self->visitor.known_end)
        enter_packet(self, self->packet->next);
    return self->packet ? *self->visitor.known : WORD_HOLDER;
}

/* How far from the next word this one is, or 0 if that is more than `most`. */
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

/* If the word is among the last ones, and they all went on `lost`, takes those from it on back. */
static void rewind_to(lxr_visitor *visitor, const struct packet *packet, uintptr_t word)
{
    size_t most = MIN(visitor->misses, (size_t)(visitor->known - packet->items));
    most = MIN(most, lane_count(visitor->lost));
    for (size_t distance = 1; distance <= most; distance++) {
        if (*(visitor->known - distance) != *(visitor->lost->top - distance))
            return;
        if (*(visitor->known - distance) != word)
            continue;
        visitor->known -= distance;
        visitor->lost->top -= distance;
        return;
    }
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

static void search(struct comparison *self, uintptr_t word, bool replaces)
{
    lxr_visitor *visitor = &self->visitor;
    bool is_due = !visitor->misses || visitor->misses >= self->due_misses;
    if (is_due)
        self->due_misses = 2 * visitor->misses + 1;
    size_t ahead =
        find_ahead(self, word, SEARCH_FACTOR * (is_due ? visitor->misses + 1 : !replaces));
    drop(self, ahead);
    if (!ahead && is_due && replaces)
        rewind_to(visitor, self->packet, word);
}

bool comparison_keeps(struct comparison *self, uintptr_t word)
{
    lxr_visitor *visitor = &self->visitor;
    uintptr_t old = comparison_peek(self);
    if (old & WORD_HOLDER)
        return false;
    bool replaces = visitor->lost && !((old | word) & WORD_KIND_MASK);
    if (old != word)
        search(self, word, replaces);
    if (comparison_peek(self) == word) {
        visitor->known++;
        visitor->misses = 0;
        return true;
    }
    visitor->misses++;
    if (replaces)
        drop(self, 1);
    return false;
}

uintptr_t comparison_next_holder(struct comparison *self)
{
    drop(self, SIZE_MAX);
    uintptr_t holder = comparison_peek(self) - WORD_HOLDER;
    if (holder)
        self->visitor.known++;
    self->visitor.misses = 0;
    return holder;
}
