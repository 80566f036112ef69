# Heap snapshots: writing them, `lxr heap`, and Chromium's DevTools.
if(NOT TARGET PkgConfig::YAJL OR CMAKE_CROSSCOMPILING)
  return()
endif()
add_executable(holder holder.c)
set_target_properties(holder PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(holder PRIVATE lxr)
lxr_add_script(snapshots snapshots.py Writing Reading)
lxr_add_script(snapshots_in_devtools snapshots.py DevTools LABELS tooling)
