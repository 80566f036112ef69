# A user's project, frozen at release 1.0: later releases must build and run it unchanged.
cmake_minimum_required(VERSION 3.22)
project(frozen C)

if(NOT TARGET lxr::lxr)
  find_package(lxr 1.0 REQUIRED)
endif()

add_executable(frozen_program program.c layouts.c)
target_link_libraries(frozen_program PRIVATE lxr::lxr)

add_library(metronome MODULE metronome.c)
set_target_properties(metronome PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(metronome PRIVATE lxr::headers)

configure_file(frozen.ini frozen.ini COPYONLY)
