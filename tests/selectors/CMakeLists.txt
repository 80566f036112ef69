add_library(selectors_scripted MODULE scripted.c)
set_target_properties(selectors_scripted PROPERTIES PREFIX "" OUTPUT_NAME scripted
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(selectors_scripted PRIVATE ..)
target_link_libraries(selectors_scripted PRIVATE lxr_headers)

lxr_add_test(selectors_live live.c fragments.c LIBRARIES lxr_test_rig)
add_dependencies(test_selectors_live selectors_scripted)
if(LXR_SANITIZE STREQUAL thread) # it would take minutes, and starts no second mutator
  set_tests_properties(selectors_live PROPERTIES LABELS slow)
endif()

add_executable(selectors_measure measure.c fragments.c)
set_target_properties(selectors_measure PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(selectors_measure PRIVATE lxr_test_main lxr_test_rig)
lxr_add_script(selectors_new new.sh LABELS tooling)
