# The command `lxr`. Each subcommand adds its sources and libraries to this target.
add_executable(lxr_command main.c)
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


# lxr new

