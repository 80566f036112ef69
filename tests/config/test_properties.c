/* Seeded properties of the readers. The index of a test is its seed. */
#include "config/number.h"
#include "config/text.h"
#include "oracle.h"
#include "support.h"
#include "support/random.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { SEEDS = 4, TEXT_BYTES = 4096 };

static uint64_t seed;

#define PICK(...)                                                                                  \
    ((const char *const[]){__VA_ARGS__})[random_below(                                             \
        &seed, sizeof((const char *const[]){__VA_ARGS__}) / sizeof(char *))]

static const char *const clean[][3] = {
    {"heap", "size", "64M"},
    {"heap", "huge_pages", "no"},
    {"collector", "triggers", "survival, wastage"},
    {"collector", "workers", "3"},
    {"collector", "catch_up", "1.5ms"},
    {"wastage", "threshold", "7%"},
    {"immix", "reuse", "lines"},
};

static void add(char *text, const char *piece)
{
    append_text(text, TEXT_BYTES, "%s", piece);
}

static void add_blank(char *text)
{
    add(text, PICK("", "", " ", "\t", "    ", "\u00A0", "\u3000"));
}

static void add_in_any_case(char *text, const char *word)
{
    add_blank(text);
    for (; *word; word++) {
        bool raise = *word >= 'a' && *word <= 'z' && random_below(&seed, 3) == 0;
        append_text(text, TEXT_BYTES, "%c", raise ? *word - 'a' + 'A' : *word);
    }
    add_blank(text);
}

static void add_value(char *text, const char *value)
{
    const char *quote = PICK("", "", "\"", "'");
    add_blank(text);
    add(text, quote);
    add_in_any_case(text, value);
    add(text, quote);
}

static void add_line_end(char *text)
{
    add(text, PICK("", "", " ; it's = [not] \"read", "\t# caf\xE9", "\u00A0;"));
    add(text, PICK("\n", "\r\n", "\r", "\n\n", "\n  # a = b\n"));
}

static void write_untidy_file(char *text)
{
    *text = '\0';
    add(text, PICK("", "\uFEFF"));
    size_t first = random_below(&seed, COUNT_OF(clean));
    for (size_t i = 0; i < COUNT_OF(clean); i++) {
        const char *const *entry = clean[(first + i) % COUNT_OF(clean)];
        add_blank(text);
        add(text, "[");
        add_in_any_case(text, entry[0]);
        add(text, "]");
        add_line_end(text);
        add_in_any_case(text, entry[1]);
        add(text, PICK("=", "=", ":"));
        add_value(text, entry[2]);
        add_line_end(text);
    }
}

static void write_untidy_overrides(char *text)
{
    *text = '\0';
    size_t first = random_below(&seed, COUNT_OF(clean));
    for (size_t i = 0; i < COUNT_OF(clean); i++) {
        const char *const *entry = clean[(first + i) % COUNT_OF(clean)];
        add_in_any_case(text, entry[0]);
        add(text, ".");
        add_in_any_case(text, entry[1]);
        add(text, "=");
        add_value(text, entry[2]);
        add(text, PICK(";", " ; ", ";;"));
    }
}

START_TEST(the_way_of_writing_changes_nothing)
{
    seed = (uint64_t)_i;
    char tidy[TEXT_BYTES] = "";
    for (int i = 0; i < COUNT_OF(clean); i++)
        append_text(tidy, sizeof tidy, "%s.%s=%s;", clean[i][0], clean[i][1], clean[i][2]);
    struct config *resident = load_good(NULL, tidy);
    for (int round = 0; round < 100; round++) {
        char text[TEXT_BYTES];
        write_untidy_file(text);
        expect_same(load_good(text, NULL), load_good(NULL, tidy));
        write_untidy_overrides(text);
        expect_same(load_good(NULL, text), load_good(NULL, tidy));
    }
    config_free(resident);
}
END_TEST

/* Overwrites, drops or inserts a few bytes, and returns the new length. */
static size_t damage(char *text)
{
    size_t length = strlen(text);
    for (uint64_t edits = 1 + random_below(&seed, 3); edits > 0; edits--) {
        size_t at = random_below(&seed, length);
        uint64_t edit = random_below(&seed, 3);
        if (edit == 0) {
            text[at] = (char)random_next(&seed);
        } else if (edit == 1) {
            memmove(text + at, text + at + 1, length-- - at);
        } else {
            memmove(text + at + 1, text + at, ++length - at);
            text[at] = *PICK("[", "]", "=", ";", "#", "\"", "\n", ".", ",", "9", "e", " ");
        }
    }
    return length;
}

START_TEST(damaged_input_loads_or_is_refused_clearly)
{
    enum { ROUNDS = 500 };
    seed = (uint64_t)_i;
    int files = 0;
    int overrides = 0;
    for (int round = 0; round < ROUNDS; round++) {
        char text[TEXT_BYTES];
        write_untidy_file(text);
        files += oracle_judge_file(text, damage(text));
        write_untidy_overrides(text);
        damage(text);
        overrides += oracle_judge_overrides(text);
    }
    ck_assert(files > 0 && files < ROUNDS && overrides > 0 && overrides < ROUNDS);
}
END_TEST

START_TEST(sizes_agree_with_integer_arithmetic)
{
    seed = (uint64_t)_i;
    for (int round = 0; round < 2000; round++) {
        uint64_t thousandths = 1 + (random_next(&seed) >> (1 + random_below(&seed, 63)));
        uint64_t unit = random_below(&seed, 4);
        unsigned __int128 exact = ((unsigned __int128)thousandths << 10 * (unit + 1)) / 1000;
        char text[64];
        (void)snprintf(text, sizeof text, "%" PRIu64 ".%03" PRIu64 "%c", thousandths / 1000,
                       thousandths % 1000, "KMGT"[unit]);
        uint64_t bytes = 0;
        bool read = number_read_whole(LXR_OPTION_BYTES, text, &bytes, NULL);
        ck_assert_msg(read ? bytes == exact : exact > UINT64_MAX, "%s", text);
    }
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("properties", &tests);
    tcase_add_loop_test(tests, the_way_of_writing_changes_nothing, 0, SEEDS);
    tcase_add_loop_test(tests, damaged_input_loads_or_is_refused_clearly, 0, SEEDS);
    tcase_add_loop_test(tests, sizes_agree_with_integer_arithmetic, 0, SEEDS);
    return suite;
}
