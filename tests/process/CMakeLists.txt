# How a heap lives in a process: its memory, limits, forks and threads.
lxr_add_test(process_exits exits.c LIBRARIES lxr_test_rig)
lxr_add_test(process_fork fork.c malloc_watch.c LIBRARIES lxr_test_rig)
if(CMAKE_CROSSCOMPILING)
  # qemu-user 7.2 itself aborts when the child of a threaded process starts a thread.
  set_tests_properties(process_fork PROPERTIES DISABLED ON)
endif()
if(TARGET lxr_probes)
  target_compile_definitions(test_process_fork PRIVATE WITH_LTTNG)
endif()

# Sanitizers and emulators have address space, resident memory and threads of their own.
foreach(topic cgroups leaks refusals sizing)
  lxr_add_test(process_${topic} ${topic}.c LIBRARIES lxr_test_rig ${CMAKE_DL_LIBS} LABELS slow)
endforeach()

# What malloc caches for a thread would count as in use.
set_tests_properties(process_leaks PROPERTIES ENVIRONMENT GLIBC_TUNABLES=glibc.malloc.tcache_count=0)

# These measure a process that has LTTng loaded, whose sockets and buffers come and go with the
# session daemons of other tests.
set_tests_properties(process_leaks process_refusals process_sizing
                     PROPERTIES RESOURCE_LOCK lttng-sessiond)
