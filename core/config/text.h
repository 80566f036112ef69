/* Text as people type it: UTF-8 with any kind of blank or quote. All strings are terminated. */
#ifndef LXR_CONFIG_TEXT_H
#define LXR_CONFIG_TEXT_H

#include <lxr/base.h>

/* The length of the character at `at`, or 0 at the end or if it is not valid UTF-8. */
size_t utf8_decode(const char *at, uint32_t *code);

bool utf8_is_valid(const char *text);

/* The length of the blank at `at`, or 0. No-break and zero-width spaces are blanks. */
size_t blank_bytes(const char *at);

/* Like strchr, this returns a pointer into its argument without `const`. */
char *skip_blanks(const char *text);

/* Cuts the blanks from both ends, in place. */
char *trim_blanks(char *text);

/* The length of the straight or typographic quotation mark at `at`, or 0. */
size_t quote_bytes(const char *at);

/* The mark that closes the one at `opening`, or NULL. */
char *closing_quote(char *opening);

/* Case is folded as in ASCII, whatever the program's locale. */
char lower_ascii(char letter);
bool same_name(const char *a, const char *b);

/* Whether `text` is not empty, and has only ASCII letters, digits, '-' and '_'. */
bool is_plain_name(const char *text);

/* An item of a list. Commas, blanks and quotation marks separate the items. */
struct list_word {
    const char *start;
    size_t length;
};

/* Advances `*cursor` past the next word. A NULL list is empty. */
bool list_next(const char **cursor, struct list_word *word);

/* The position of `word` in `list`, ignoring case, or -1. */
int list_position(const char *list, struct list_word word);

struct list_word list_word_of(const char *text);
bool same_word(struct list_word a, struct list_word b);

/* Appends to the string in `buffer` as much as fits. */
void append_text(char *buffer, size_t buffer_bytes, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts the formatted text before the message in `error`, and returns false. */
bool fail_within(lxr_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Replaces control characters and invalid bytes, so that `text` is one line of UTF-8. */
void make_printable(char *text);

/* The end of a path that is too long to leave room in a message for the cause. */
const char *path_tail(const char *path);

#endif
