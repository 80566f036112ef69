# A user's project, frozen at release 1.0: later releases must build and run it unchanged.
cmake_minimum_required(VERSION 3.22)
project(frozen C)

if(NOT TARGET lxr::lxr)
  find_package(lxr 1.0 REQUIRED)
endif()

add_executable(frozen_program program.c layouts.c)
target_link_libraries(frozen_program PRIVATE lxr::lxr)

foreach(plugin metronome usher)
  add_library(${plugin} MODULE ${plugin}.c)
  set_target_properties(${plugin} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_link_libraries(${plugin} PRIVATE lxr::headers)
endforeach()

configure_file(frozen.ini frozen.ini COPYONLY)
