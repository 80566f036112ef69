/* The libFuzzer target for overrides: see `./dev fuzz`. */
#include "oracle.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    char *overrides = strndup((const char *)bytes, count);
    oracle_judge_overrides(overrides);
    free(overrides);
    return 0;
}
