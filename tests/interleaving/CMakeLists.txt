# Forced interleavings, for builds with yield points.
lxr_add_script(yield_points yield_points.sh $<BOOL:${LXR_YIELD_POINTS}>)
if(NOT LXR_YIELD_POINTS)
  return()
endif()

add_library(lxr_test_stage OBJECT schedule.c stage.c)
target_include_directories(lxr_test_stage PUBLIC ${PROJECT_SOURCE_DIR}/plugins)
target_link_libraries(lxr_test_stage PUBLIC lxr_stateless lxr_test_main)
add_custom_target(interleaving_tests)
foreach(topic barrier callbacks clearing copying deaths deferring deferring_special edits
              evacuation explore holding marking overflows promotion revival steps trial weak_writes)
  lxr_add_test(interleaving_${topic} ${topic}.c LIBRARIES lxr_test_stage lxr_test_rig)
  add_dependencies(interleaving_tests test_interleaving_${topic})
endforeach()
