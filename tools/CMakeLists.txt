# The command `lxr`. Each subcommand adds its sources and libraries to this target.
add_executable(lxr_command main.c amount.c figure.c file.c report/json.c report/memory.c
               report/names.c)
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

# lxr compare, lxr tune
target_sources(lxr_command PRIVATE compare/command.c compare/input.c compare/measure.c
               compare/plot.c compare/results.c tune/command.c tune/search.c tune/trial.c)

# lxr trace
target_sources(lxr_command PRIVATE trace/child.c trace/command.c trace/daemon.c trace/folder.c
               trace/process.c trace/session.c)

# lxr heap, lxr report, lxr replay. The first two name addresses through libdw.
add_subdirectory(heap)
add_subdirectory(report)
pkg_check_modules(LIBDW QUIET IMPORTED_TARGET GLOBAL libdw)
if(LIBDW_FOUND)
  target_sources(lxr_command PRIVATE symbols.c)
  target_link_libraries(lxr_command PRIVATE PkgConfig::LIBDW)
else()
  message(STATUS "lxr: addresses will be shown without symbols; those need libdw (libdw-dev)")
  target_sources(lxr_command PRIVATE no_symbols.c)
endif()

# lxr new
target_sources(lxr_command PRIVATE new/new.c)
file(GLOB templates new/*.in)
set_source_files_properties(new/new.c PROPERTIES OBJECT_DEPENDS "${templates}"
                            COMPILE_DEFINITIONS TEMPLATE_DIR="${CMAKE_CURRENT_SOURCE_DIR}/new")
