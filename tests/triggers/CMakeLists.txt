# On made-up snapshots, through the public harness.
foreach(name harness thresholds tracing pause_goal examples)
  lxr_add_test(triggers_${name} ${name}.c LIBRARIES ${CMAKE_DL_LIBS} m)
  add_dependencies(test_triggers_${name} lxr_plugins example_idle example_membalancer)
endforeach()

lxr_add_script(triggers_new new.sh LABELS tooling)
