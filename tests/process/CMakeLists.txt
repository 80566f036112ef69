# How a heap lives in a process: its memory, limits, forks and threads.
foreach(topic destructors exits)
  lxr_add_test(process_${topic} ${topic}.c LIBRARIES lxr_test_rig)
endforeach()
lxr_add_test(process_fork fork.c malloc_watch.c LIBRARIES lxr_test_rig)
lxr_add_test(process_timeout timeout.c LIBRARIES lxr_test_rig)
if(CMAKE_CROSSCOMPILING)
  # qemu-user 7.2 itself aborts when the child of a threaded process starts a thread.
  set_tests_properties(process_fork PROPERTIES DISABLED ON)
endif()
if(TARGET lxr_probes)
  target_compile_definitions(test_process_fork PRIVATE WITH_LTTNG)
endif()

# Sanitizers and emulators have address space, resident memory and threads of their own.
# ThreadSanitizer also stops all other threads during a fork's handlers.
# AddressSanitizer keeps locals off their thread's stack.
foreach(topic cgroups collector_threads fork_handlers leaks lost_stacks mappings refusals sizing)
  lxr_add_test(process_${topic} ${topic}.c LIBRARIES lxr_test_rig ${CMAKE_DL_LIBS} LABELS slow)
endforeach()
file(GLOB sizing_tests CONFIGURE_DEPENDS sizing_*.c)
foreach(source ${sizing_tests})
  get_filename_component(topic ${source} NAME_WE)
  lxr_add_test(process_${topic} ${source} LIBRARIES lxr_test_rig LABELS slow)
endforeach()

add_library(lxr_test_clockwork MODULE clockwork.c)
set_target_properties(lxr_test_clockwork PROPERTIES PREFIX "" OUTPUT_NAME clockwork
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(lxr_test_clockwork PRIVATE lxr_headers)
add_dependencies(test_process_collector_threads lxr_test_clockwork)
target_compile_definitions(test_process_collector_threads PRIVATE
                           CLOCKWORK_DIR="${CMAKE_CURRENT_BINARY_DIR}")

# The filter of system calls is made from the manual's list.
set(manual ${PROJECT_SOURCE_DIR}/docs/embedding.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${manual})
file(STRINGS ${manual} rows REGEX "^\\| (at any time|to load) \\|")
string(REGEX MATCHALL "`[a-z0-9_]+`" calls "${rows}")
string(REGEX REPLACE "`([a-z0-9_]+)`;?" "#ifdef SYS_\\1\nSYS_\\1,\n#endif\n" calls "${calls}")
file(CONFIGURE OUTPUT listed_calls.inc CONTENT "${calls}")
lxr_add_test(process_confined confined.c LIBRARIES lxr_test_rig LABELS slow)
target_include_directories(test_process_confined PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

find_program(LXR_VALGRIND valgrind)
if(LXR_VALGRIND AND NOT LXR_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_executable(dead_object dead_object.c)
  target_link_libraries(dead_object PRIVATE lxr)
  lxr_add_script(process_valgrind valgrind.sh ${LXR_VALGRIND} $<TARGET_FILE:dead_object> LABELS slow)
endif()

# What malloc caches for a thread would count as in use.
set_tests_properties(process_leaks PROPERTIES ENVIRONMENT GLIBC_TUNABLES=glibc.malloc.tcache_count=0)

# These measure a process that has LTTng loaded, whose sockets and buffers come and go with the
# session daemons of other tests.
set_tests_properties(process_leaks process_refusals process_sizing
                     PROPERTIES RESOURCE_LOCK lttng-sessiond)
