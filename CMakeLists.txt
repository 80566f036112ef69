cmake_minimum_required(VERSION 3.22)
project(lxr VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "A garbage-collection framework built around LXR")

option(LXR_TESTS "Build the tests" OFF)
option(LXR_STRICT "Treat warnings as errors" OFF)
option(LXR_YIELD_POINTS "Compile in the yield points that the interleaving tests drive" OFF)
set(LXR_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

include(cmake/Build.cmake)

add_subdirectory(core)
foreach(folder spaces barriers plugins triggers conf bench tools examples)
  add_subdirectory(${folder})
endforeach()
if(LXR_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
