/* Draws each configuration as a numbered point, with bars from its least to its most. */
#include "compare/results.h"

#include "figure.h"

#include <math.h>

enum { LEFT = 90, TOP = 20, WIDTH = 620, HEIGHT = 360, LINE = 18, TICKS = 4 };

static void put_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '<' || *text == '>' || *text == '&')
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
}

/* Both axes start at zero, so that distances show ratios. */
static double axis_end(const struct results *results, enum metric metric)
{
    double most = 1;
    for (size_t i = 0; i < results->candidate_count; i++)
        if (!results->candidates[i].failed)
            most = fmax(most, spread_for(results, i, metric).most);
    return most * 1.1;
}

static void put_axes(FILE *out, double end_bytes, double end_ns)
{
    for (int tick = 0; tick <= TICKS; tick++) {
        int x = LEFT + WIDTH * tick / TICKS;
        int y = TOP + HEIGHT - HEIGHT * tick / TICKS;
        fprintf(out, "<path d='M%d %dv%dM%d %dh%d' stroke='#ddd'/>\n", x, TOP, HEIGHT, LEFT, y,
                WIDTH);
        fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>%s</text>\n", x, TOP + HEIGHT + LINE,
                as_bytes((uint64_t)(end_bytes * tick / TICKS)).text);
        fprintf(out, "<text x='%d' y='%d' text-anchor='end'>%s</text>\n", LEFT - 6, y + 4,
                as_time((uint64_t)(end_ns * tick / TICKS)).text);
    }
    fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>peak resident size</text>\n",
            LEFT + WIDTH / 2, TOP + HEIGHT + 2 * LINE);
    fprintf(out, "<text transform='translate(%d %d) rotate(-90)'>time</text>\n", LINE,
            TOP + HEIGHT / 2);
}

static void put_point(FILE *out, const struct results *results, size_t index, double end_bytes,
                      double end_ns)
{
    struct spread bytes = spread_for(results, index, METRIC_PEAK_MEMORY);
    struct spread time = spread_for(results, index, METRIC_TIME);
    double across = WIDTH / end_bytes;
    double up = HEIGHT / end_ns;
    double x = LEFT + bytes.median * across;
    double y = TOP + HEIGHT - time.median * up;
    fprintf(out, "<path d='M%.1f %.1fH%.1fM%.1f %.1fV%.1f' stroke='#3b6fd4'/>\n",
            LEFT + bytes.least * across, y, LEFT + bytes.most * across, x,
            TOP + HEIGHT - time.least * up, TOP + HEIGHT - time.most * up);
    fprintf(out, "<circle cx='%.1f' cy='%.1f' r='4' fill='#3b6fd4'/>\n", x, y);
    fprintf(out, "<text x='%.1f' y='%.1f'>%zu</text>\n", x + 6, y - 6, index + 1);
}

void results_write_plot(FILE *out, const struct results *results)
{
    double end_bytes = axis_end(results, METRIC_PEAK_MEMORY);
    double end_ns = axis_end(results, METRIC_TIME);
    size_t legend_y = TOP + HEIGHT + 4 * LINE;
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%zu' "
            "font-family='sans-serif' font-size='13'>\n"
            "<rect width='100%%' height='100%%' fill='white'/>\n",
            LEFT + WIDTH + LEFT / 2, legend_y + LINE * results->candidate_count);
    put_axes(out, end_bytes, end_ns);
    for (size_t i = 0; i < results->candidate_count; i++) {
        if (!results->candidates[i].failed)
            put_point(out, results, i, end_bytes, end_ns);
        fprintf(out, "<text x='%d' y='%zu'>%zu: ", LEFT, legend_y + LINE * i, i + 1);
        put_escaped(out, results->candidates[i].name);
        fprintf(out, "%s</text>\n", results->candidates[i].failed ? " (failed)" : "");
    }
    fputs("</svg>\n", out);
}
