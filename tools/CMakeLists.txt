# The command `lxr`. Each subcommand adds its sources and libraries to this target.
add_executable(lxr_command main.c figure.c report/json.c)
set_target_properties(lxr_command PROPERTIES OUTPUT_NAME lxr)
target_include_directories(lxr_command PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_command PRIVATE lxr lxr_config)
install(TARGETS lxr_command)

set(man_page ${PROJECT_BINARY_DIR}/share/man/man1/lxr.1)
configure_file(lxr.1.in ${man_page} @ONLY)
install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

# lxr run
add_subdirectory(run)
target_link_libraries(lxr_command PRIVATE lxr_workloads)

# lxr check, lxr plugins
target_sources(lxr_command PRIVATE check.c plugins.c)
target_link_libraries(lxr_command PRIVATE lxr_config)

# lxr compare
target_sources(lxr_command PRIVATE compare/command.c compare/input.c compare/measure.c
               compare/results.c)

# lxr trace, lxr report
target_sources(lxr_command PRIVATE trace/child.c trace/command.c trace/daemon.c trace/folder.c
               trace/session.c)
add_subdirectory(report)

# lxr new
target_sources(lxr_command PRIVATE new/new.c)
file(GLOB templates new/*.in)
set_source_files_properties(new/new.c PROPERTIES OBJECT_DEPENDS "${templates}"
                            COMPILE_DEFINITIONS TEMPLATE_DIR="${CMAKE_CURRENT_SOURCE_DIR}/new")
