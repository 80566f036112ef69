# The report runs under the sanitizers too, but no script can start a cross-built command.
if(TARGET PkgConfig::BABELTRACE AND NOT CMAKE_CROSSCOMPILING)
  lxr_add_script(report report.py)
  lxr_add_script(report_page page.py LABELS tooling)
endif()

if(NOT TARGET lxr_probes)
  return()
endif()
foreach(program traced forker)
  add_executable(${program} ${program}.c)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_link_libraries(${program} PRIVATE lxr Threads::Threads ${CMAKE_DL_LIBS})
endforeach()
add_library(retrace MODULE retrace.c)
set_target_properties(retrace PROPERTIES PREFIX ""
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(retrace PRIVATE lxr_headers)
add_dependencies(traced lxr_plugins retrace forker)

lxr_add_script(trace_provider provider.py LABELS tooling)
lxr_add_script(trace_events events.py LABELS tooling)
lxr_add_script(trace_sessions sessions.py LABELS tooling)
lxr_add_script(trace_forks forks.py LABELS tooling)
# Root has one session daemon for the whole machine.
set_tests_properties(trace_provider trace_events trace_sessions trace_forks
                     PROPERTIES RESOURCE_LOCK lttng-sessiond)
