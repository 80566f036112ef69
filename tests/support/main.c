/* Runs a program's suite, each test in a process of its own. */
#include "support/suite.h"

#include <stdlib.h>

int main(void)
{
    /* The limit only ends hangs: no test asserts a speed. */
    setenv("CK_DEFAULT_TIMEOUT", "240", 0);
    unsetenv("LXR_CONFIG");
    unsetenv("LXR_SET");
    unsetenv("LXR_PLUGIN_PATH");

    SRunner *runner = srunner_create(test_suite());
    srunner_run_all(runner, CK_ENV);
    int passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
