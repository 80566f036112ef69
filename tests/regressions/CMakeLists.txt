# Patterns of use that once broke the collector.
lxr_add_test(trimming_ends trimming_ends.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(short_stays short_stays.c LIBRARIES lxr_test_rig)
