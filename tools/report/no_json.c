/* Stands in for figures_json.c in a build without yajl. */
#include "report/output.h"

#include "base/fail.h"

bool write_json(FILE *out, const struct trace *trace, const struct trace *other, lxr_error *error)
{
    (void)out, (void)trace, (void)other;
    return fail(error, "--json was left out of this build; install libyajl-dev and build again");
}
