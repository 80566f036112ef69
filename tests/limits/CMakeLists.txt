lxr_add_test(bounds test_bounds.c LIBRARIES lxr_test_rig)
lxr_add_test(weak_reads test_weak_reads.c LIBRARIES lxr_test_rig)
lxr_add_test(pause_work test_pause_work.c LIBRARIES lxr_test_rig lxr_stateless)
lxr_add_test(fragmentation test_fragmentation.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(many_heaps test_many_heaps.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(pressure test_pressure.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(scale test_scale.c chain.c LIBRARIES lxr_test_rig LABELS slow)
lxr_add_test(table test_table.c LIBRARIES lxr LABELS slow)
add_dependencies(test_table lxr_plugins)

# These replace the allocator, as the sanitizers do.
if(NOT LXR_SANITIZE)
  lxr_add_test(start_up test_start_up.c interpose.c LIBRARIES lxr_test_rig LABELS slow)
  lxr_add_test(lazy_death test_lazy_death.c chain.c interpose.c LIBRARIES lxr_test_rig LABELS slow)
  # glibc keeps an allocation with each stack that it caches, and how many workers start varies.
  set_tests_properties(start_up PROPERTIES
                       ENVIRONMENT GLIBC_TUNABLES=glibc.pthread.stack_cache_size=0)
  set_target_properties(test_start_up test_lazy_death PROPERTIES ENABLE_EXPORTS ON)
endif()
