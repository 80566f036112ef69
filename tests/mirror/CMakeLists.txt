add_library(lxr_mirror STATIC board.c checkpoint.c graph_steps.c hands.c owners.c process_steps.c run.c
            runtime_steps.c shadows.c words.c)
target_include_directories(lxr_mirror PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_compile_definitions(lxr_mirror PRIVATE
                           MIRROR_COMMAND="${PROJECT_BINARY_DIR}/tests/mirror-run")
target_link_libraries(lxr_mirror PUBLIC lxr Threads::Threads)
add_dependencies(lxr_mirror lxr_plugins)

add_executable(mirror-run main.c)
set_target_properties(mirror-run PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(mirror-run PRIVATE lxr_mirror)

lxr_add_test(mirror test_mirror.c LIBRARIES lxr_mirror)
if(LXR_SANITIZE OR CMAKE_CROSSCOMPILING)
  target_compile_definitions(test_mirror PRIVATE SLOWDOWN=10)
else()
  target_compile_definitions(test_mirror PRIVATE SLOWDOWN=1)
endif()
lxr_add_script(mirror_notices notices.sh LABELS slow)
lxr_add_script(mixes mixes.py ${PROJECT_BINARY_DIR} --quick LABELS slow)
lxr_add_script(soak soak.py ${PROJECT_BINARY_DIR} 1 --seed 1 LABELS slow)
lxr_add_script(soak_watchdog watchdog.py LABELS slow)
