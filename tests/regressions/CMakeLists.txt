# Patterns of use that once broke the collector.
lxr_add_test(trimming_ends trimming_ends.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(dead_owners dead_owners.c LIBRARIES lxr_test_rig)
lxr_add_test(short_stays short_stays.c LIBRARIES lxr_test_rig)
lxr_add_test(given_up_pause given_up_pause.c LIBRARIES lxr_test_rig)
lxr_add_test(unbounded unbounded.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(bulk_stores bulk_stores.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(trimmed_queues trimmed_queues.c LIBRARIES lxr_test_rig)
lxr_add_test(popped_roots popped_roots.c LIBRARIES lxr_test_rig)
lxr_add_test(resumed_reviews resumed_reviews.c LIBRARIES triggers_live)
lxr_add_test(stalled_evacuation stalled_evacuation.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(unsized_heap unsized_heap.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(full_heap_answers full_heap_answers.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(large_pages large_pages.c LIBRARIES lxr_test_rig ${CMAKE_DL_LIBS} LABELS slow)
if(LXR_SANITIZE MATCHES address)
  lxr_add_test(leftover_poison leftover_poison.c LIBRARIES lxr_test_rig)
else() # holes that are poisoned keep their pages
  lxr_add_test(scattered_survivors scattered_survivors.c LIBRARIES lxr_test_rig)
endif()

# This replaces the allocator, as the sanitizers do.
if(NOT LXR_SANITIZE)
  lxr_add_test(starved_collector starved_collector.c ${PROJECT_SOURCE_DIR}/tests/limits/interpose.c
               LIBRARIES lxr_test_rig LABELS slow)
  set_target_properties(test_starved_collector PROPERTIES ENABLE_EXPORTS ON)
endif()

# The library wipes as much of a stack as its frames take when they are optimised and unpadded.
if(NOT LXR_SANITIZE AND CMAKE_BUILD_TYPE MATCHES "^Rel")
  lxr_add_test(stack_residue stack_residue.c LIBRARIES lxr_test_rig)
endif()
