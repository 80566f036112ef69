/* A name is near if it is a few slips away, is part of the wrong name, or is abbreviated by it.
 * Names that are equally near are all suggested, since a guess between them would mislead. */
#include "config/suggest.h"

#include <string.h>
#include <sys/param.h>

/* Beyond every number of slips, and each less likely than the one before. */
enum { IS_PART = SUGGESTED_NAME_BYTES, IS_VAGUE_PART, IS_ABBREVIATED, IS_UNRELATED };

/* Ignores case, and counts a swap of neighbours as one edit. */
static size_t edit_distance(struct list_word a, struct list_word b)
{
    unsigned char cost[SUGGESTED_NAME_BYTES][SUGGESTED_NAME_BYTES] = {{0}};
    for (size_t i = 0; i < SUGGESTED_NAME_BYTES; i++)
        cost[i][0] = cost[0][i] = (unsigned char)i;
    for (size_t i = 1; i <= a.length; i++) {
        for (size_t j = 1; j <= b.length; j++) {
            char left = lower_ascii(a.start[i - 1]);
            char right = lower_ascii(b.start[j - 1]);
            int best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + (left != right));
            if (i > 1 && j > 1 && left == lower_ascii(b.start[j - 2]) &&
                right == lower_ascii(a.start[i - 2]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[a.length][b.length];
}

static bool contains(struct list_word whole, struct list_word part)
{
    for (size_t start = 0; start + part.length <= whole.length; start++)
        if (same_word((struct list_word){whole.start + start, part.length}, part))
            return true;
    return false;
}

static size_t remoteness(struct list_word wrong, struct list_word name)
{
    size_t distance = edit_distance(wrong, name);
    if (distance <= (MAX(wrong.length, name.length) + 1) / 3)
        return distance;
    if (MIN(wrong.length, name.length) < 3)
        return IS_UNRELATED;
    /* People add the kind of a value to any key: "max_size" is "max" rather than "size". */
    if (contains(wrong, name))
        return list_position("size, count, time, path, file", name) < 0 ? IS_PART : IS_VAGUE_PART;
    if (contains(name, wrong))
        return IS_PART;
    bool only_drops_letters = wrong.length + distance == name.length;
    return only_drops_letters && distance <= wrong.length ? IS_ABBREVIATED : IS_UNRELATED;
}

/* Of two parts of the wrong name, one that includes the other stands for both. */
static void add_nearest(struct suggestion *suggestion, struct list_word name)
{
    bool is_part = suggestion->remoteness == IS_PART && name.length < strlen(suggestion->wrong);
    size_t slot = 0;
    for (; slot < suggestion->count; slot++) {
        struct list_word other = list_word_of(suggestion->nearest[slot]);
        if (is_part ? contains(other, name) : same_word(other, name))
            return;
        if (is_part && contains(name, other))
            break;
    }
    if (slot == MAX_SUGGESTED)
        return;
    memcpy(suggestion->nearest[slot], name.start, name.length);
    suggestion->nearest[slot][name.length] = '\0';
    suggestion->count += slot == suggestion->count;
}

void suggestion_offer(struct suggestion *suggestion, struct list_word name)
{
    append_text(suggestion->all, sizeof suggestion->all, "%s%.*s", *suggestion->all ? ", " : "",
                (int)name.length, name.start);
    struct list_word wrong = list_word_of(suggestion->wrong);
    if (wrong.length >= SUGGESTED_NAME_BYTES || name.length >= SUGGESTED_NAME_BYTES)
        return;
    size_t offered = remoteness(wrong, name);
    if (offered == IS_UNRELATED || (suggestion->count && offered > suggestion->remoteness))
        return;
    if (offered < suggestion->remoteness)
        suggestion->count = 0;
    suggestion->remoteness = offered;
    add_nearest(suggestion, name);
}

bool fail_suggesting(lxr_error *error, const struct suggestion *suggestion, const char *lead)
{
    for (size_t i = 0; i < suggestion->count; i++)
        append_text(error->message, sizeof error->message, "%s \"%s\"%s",
                    i ? " or" : "; did you mean", suggestion->nearest[i],
                    i + 1 == suggestion->count ? "?" : "");
    if (!suggestion->count)
        append_text(error->message, sizeof error->message, "; %s %s", lead, suggestion->all);
    return false;
}
