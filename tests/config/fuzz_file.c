/* The libFuzzer target for configuration files: see `./dev fuzz`. */
#include "oracle.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    oracle_judge_file(bytes, count);
    return 0;
}
