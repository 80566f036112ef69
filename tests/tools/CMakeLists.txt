# The command's own behaviour, `lxr compare`, the man page and `dev`.
lxr_add_script(command command.sh ${PROJECT_VERSION} LABELS tooling)
add_executable(allocator allocator.c)
set_target_properties(allocator PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(allocator PRIVATE lxr)
lxr_add_script(compare compare.py ${CMAKE_CROSSCOMPILING_EMULATOR})
lxr_add_script(skeleton skeleton.sh LABELS tooling)
lxr_add_script(man_page man_page.py LABELS tooling)
lxr_add_script(dev_packages dev_packages.sh LABELS tooling)
