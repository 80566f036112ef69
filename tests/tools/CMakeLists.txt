# The command's own behaviour, `lxr compare`, the man page and `dev`.
lxr_add_script(command command.sh ${PROJECT_VERSION} LABELS tooling)
add_executable(test_allocator allocator.c)
target_link_libraries(test_allocator PRIVATE lxr)
lxr_add_script(compare compare.py)
lxr_add_script(man_page man_page.py LABELS tooling)
lxr_add_script(dev_packages dev_packages.sh LABELS tooling)
