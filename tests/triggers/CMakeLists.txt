set(examples example_frames example_idle example_membalancer example_pressure example_utilisation)

# On made-up snapshots, through the public harness.
foreach(name harness thresholds tracing pause_goal examples wishing_examples)
  lxr_add_test(triggers_${name} ${name}.c LIBRARIES ${CMAKE_DL_LIBS} m)
  add_dependencies(test_triggers_${name} lxr_plugins ${examples})
endforeach()

lxr_add_script(triggers_new new.sh LABELS tooling)
lxr_add_script(triggers_installed installed.sh LABELS tooling)

# On real heaps.
add_library(triggers_live STATIC live.c)
target_link_libraries(triggers_live PUBLIC lxr_test_rig)
add_dependencies(triggers_live ${examples})
foreach(name spy other-spy)
  add_library(triggers_${name} MODULE spy.c)
  set_target_properties(triggers_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_definitions(triggers_${name} PRIVATE SPY_NAME="${name}")
  target_link_libraries(triggers_${name} PRIVATE lxr_headers)
  add_dependencies(triggers_live triggers_${name})
endforeach()
foreach(name extremes host wishes reconfigure output)
  lxr_add_test(triggers_${name} ${name}.c LIBRARIES triggers_live)
endforeach()

if(TARGET lxr_probes)
  lxr_add_script(triggers_tracepoints tracepoints.sh LABELS tooling)
  set_tests_properties(triggers_tracepoints PROPERTIES RESOURCE_LOCK lttng-sessiond)
endif()
