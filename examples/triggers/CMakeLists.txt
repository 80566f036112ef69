# Triggers that build against an installed lxr. Their INI files expect them in build/:
#     cmake -B build && cmake --build build
cmake_minimum_required(VERSION 3.22)
project(lxr_example_triggers LANGUAGES C)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
if(NOT TARGET lxr::headers)
  find_package(lxr 2 REQUIRED)
endif()

foreach(name frames idle membalancer pressure utilisation)
  add_library(example_${name} MODULE ${name}.c)
  set_target_properties(example_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_link_libraries(example_${name} PRIVATE lxr::headers m)
endforeach()

add_executable(example_game game.c)
set_target_properties(example_game PROPERTIES OUTPUT_NAME game
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(example_game PRIVATE lxr::lxr)
