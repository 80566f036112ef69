/* Scales a quantity to the unit that suits it. */
#include "figure.h"

#include <stdio.h>

static struct figure scaled(double value, double step, const char *const units[4])
{
    size_t unit = 0;
    for (; value >= 999.5 && unit < 3; unit++)
        value /= step;
    int decimals = unit == 0 ? 0 : (value < 99.95) + (value < 9.995);
    struct figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", decimals, value, units[unit]);
    return figure;
}

struct figure as_time(uint64_t time_ns)
{
    return scaled((double)time_ns, 1000, (const char *const[]){"ns", "us", "ms", "s"});
}

struct figure as_bytes(uint64_t bytes)
{
    return scaled((double)bytes, 1024, (const char *const[]){"B", "KiB", "MiB", "GiB"});
}
