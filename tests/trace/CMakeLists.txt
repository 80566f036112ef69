# The report runs under the sanitizers too, but no script can start a cross-built command.
if(TARGET PkgConfig::BABELTRACE AND NOT CMAKE_CROSSCOMPILING)
  lxr_add_script(report report.py)
  lxr_add_script(report_page page.py LABELS tooling)
endif()

if(NOT TARGET lxr_probes)
  return()
endif()
add_executable(traced traced.c)
set_target_properties(traced PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(traced PRIVATE lxr Threads::Threads ${CMAKE_DL_LIBS})
add_library(retrace MODULE retrace.c)
set_target_properties(retrace PROPERTIES PREFIX ""
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(retrace PRIVATE lxr_headers)
add_dependencies(traced lxr_plugins retrace)

lxr_add_script(trace_provider provider.py LABELS tooling)
lxr_add_script(trace_events events.py LABELS tooling)
lxr_add_script(trace_sessions sessions.py LABELS tooling)
# Root has one session daemon for the whole machine.
set_tests_properties(trace_events trace_sessions PROPERTIES RESOURCE_LOCK lttng-sessiond)
