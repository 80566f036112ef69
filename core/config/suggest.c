/* Nearness is edit distance, ignoring case, with a swap of neighbours as one edit. */
#include "config/suggest.h"

#include <string.h>
#include <sys/param.h>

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

/* A few slips, or a name of which the other is a part, as "maximum" for "max". */
static bool is_near(struct list_word a, struct list_word b, size_t distance)
{
    size_t shorter = MIN(a.length, b.length);
    size_t longer = MAX(a.length, b.length);
    return distance <= (longer + 1) / 3 || (shorter >= 3 && distance == longer - shorter);
}

void suggestion_offer(struct suggestion *suggestion, struct list_word name)
{
    append_text(suggestion->all, sizeof suggestion->all, "%s%.*s", *suggestion->all ? ", " : "",
                (int)name.length, name.start);
    struct list_word wrong = list_word_of(suggestion->wrong);
    if (wrong.length >= SUGGESTED_NAME_BYTES || name.length >= SUGGESTED_NAME_BYTES)
        return;
    size_t distance = edit_distance(wrong, name);
    if (!is_near(wrong, name, distance) ||
        (*suggestion->nearest && distance >= suggestion->distance))
        return;
    suggestion->distance = distance;
    memcpy(suggestion->nearest, name.start, name.length);
    suggestion->nearest[name.length] = '\0';
}

bool fail_suggesting(lxr_error *error, const struct suggestion *suggestion, const char *lead)
{
    if (*suggestion->nearest)
        append_text(error->message, sizeof error->message, "; did you mean \"%s\"?",
                    suggestion->nearest);
    else
        append_text(error->message, sizeof error->message, "; %s %s", lead, suggestion->all);
    return false;
}
