add_executable(promises-run checks.c draw.c ending.c events.c features.c ledger.c main.c objects.c
               owners.c plants.c population.c shapes.c stacks.c threads.c weak.c)
set_target_properties(promises-run PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(promises-run PRIVATE lxr Threads::Threads)
add_dependencies(promises-run lxr_plugins)

# Sanitizers and emulators have memory and time of their own, which the checks would count.
if(NOT LXR_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  lxr_add_script(promises promises.py ${PROJECT_BINARY_DIR} --seed 6 --count 8 --jobs 8
                 --keep-going --no-shrink --untimed LABELS slow)
  # Roots that all change in every epoch, and pins beside large objects under a cap.
  lxr_add_script(promises_roots promises.py ${PROJECT_BINARY_DIR} --seed 960573629559
                 --only root-range --no-shrink --untimed LABELS slow)
  lxr_add_script(promises_pins promises.py ${PROJECT_BINARY_DIR} --seed 960573629346
                 --only large,pins,full-heap,fork --no-shrink --untimed LABELS slow)
  lxr_add_script(promises_notices notices.py ${PROJECT_BINARY_DIR} LABELS slow)
endif()
