# The command `lxr`. Each subcommand adds its sources and libraries to this target.
add_executable(lxr_command main.c figure.c report/json.c)
set_target_properties(lxr_command PROPERTIES OUTPUT_NAME lxr)
target_include_directories(lxr_command PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_command PRIVATE lxr_kit)
if(TARGET lxr)
  target_link_libraries(lxr_command PRIVATE lxr)
endif()
add_dependencies(lxr_command lxr_plugins)
install(TARGETS lxr_command)

# lxr run
if(TARGET lxr)
  target_sources(lxr_command PRIVATE run.c)
  target_link_libraries(lxr_command PRIVATE lxr_workloads)
endif()


# lxr check, lxr plugins


# lxr compare


# lxr trace, lxr report
target_sources(lxr_command PRIVATE trace/child.c trace/command.c trace/daemon.c trace/session.c)
add_subdirectory(report)

# lxr new
target_sources(lxr_command PRIVATE new/new.c)
target_link_libraries(lxr_command PRIVATE lxr_config)
file(GLOB templates new/*.in)
set_source_files_properties(new/new.c PROPERTIES OBJECT_DEPENDS "${templates}"
                            COMPILE_DEFINITIONS TEMPLATE_DIR="${CMAKE_CURRENT_SOURCE_DIR}/new")
