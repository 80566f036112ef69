# The kit is the stateless code that the library and the in-tree plugins share.
add_library(lxr_kit STATIC
  kit/bits.c kit/channel.c kit/copier.c kit/fail.c kit/heap.c kit/logging.c kit/lookup.c
  kit/memory.c kit/object.c kit/selection.c kit/settle.c kit/sync.c kit/vtable_check.c)
target_link_libraries(lxr_kit PUBLIC lxr_internal_headers Threads::Threads)

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # Prefetches for writing. Processors that lack the instruction ignore it.
  target_compile_options(lxr_kit PUBLIC -mprfchw)
endif()

add_subdirectory(config)
add_subdirectory(probes)

add_library(lxr SHARED
  collect/concurrent.c collect/gang.c collect/pause.c collect/phases.c collect/recover.c
  heap/address_space.c heap/heap.c heap/machine.c heap/statistics.c heap/statistics_file.c
  heap/prefault.c heap/types.c
  mutator/allocate.c mutator/conservative.c mutator/identity.c mutator/mutator.c mutator/roots.c
  mutator/store.c mutator/twins.c mutator/weak.c
  policy/hosting.c policy/pacing.c policy/policy.c policy/reconfigure.c policy/sizing.c
  policy/timer.c
  threads/fork.c threads/thread.c threads/world.c)
set_target_properties(lxr PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1)
target_link_libraries(lxr PUBLIC lxr_headers PRIVATE lxr_probes_loader lxr_config lxr_kit)
