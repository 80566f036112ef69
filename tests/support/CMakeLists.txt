# What several groups of tests share.
add_library(lxr_test_child STATIC child.c)
target_link_libraries(lxr_test_child PUBLIC lxr_test_main)

add_library(lxr_test_on_demand MODULE on_demand.c)
set_target_properties(lxr_test_on_demand PROPERTIES PREFIX "" OUTPUT_NAME on-demand
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(lxr_test_on_demand PRIVATE lxr_headers)

set(is_slow 0)
if(LXR_SANITIZE OR CMAKE_CROSSCOMPILING)
  set(is_slow 1)
endif()
add_library(lxr_test_rig STATIC rig.c rig_objects.c)
target_compile_definitions(lxr_test_rig PUBLIC RIG_PLUGIN_DIR="${CMAKE_CURRENT_BINARY_DIR}"
                           RIG_IS_SLOW=${is_slow})
target_link_libraries(lxr_test_rig PUBLIC lxr_test_child lxr)
add_dependencies(lxr_test_rig lxr_test_on_demand lxr_plugins)
target_sources(lxr_test_rig INTERFACE sanitizer_options.c)
