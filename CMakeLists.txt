cmake_minimum_required(VERSION 3.22)
project(lxr VERSION 2.0.0 LANGUAGES C
        DESCRIPTION "A garbage-collection framework built around LXR")

option(LXR_TESTS "Build the tests" OFF)
option(LXR_STRICT "Treat warnings as errors" OFF)
option(LXR_YIELD_POINTS "Compile in the yield points that the interleaving tests drive" OFF)
set(LXR_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

include(cmake/Build.cmake)

add_subdirectory(core)
foreach(folder spaces barriers plugins triggers conf)
  add_subdirectory(${folder})
endforeach()
add_library(lxr::lxr ALIAS lxr)
add_dependencies(lxr lxr_plugins) # whoever links the library needs them at run time
set_target_properties(lxr PROPERTIES INSTALL_RPATH "")
# The library's threads, key destructors and fork handlers outlive a dlclose, so its code must too.
target_link_options(lxr PRIVATE LINKER:-z,nodelete)
# Where inih is only an archive, its symbols must not be exported.
target_link_options(lxr PRIVATE LINKER:--exclude-libs,libinih.a)
include(cmake/Static.cmake)
include(cmake/Layout.cmake)
include(cmake/Install.cmake)

# A project that embeds this one, as with FetchContent, gets only the library and its plugins.
if(PROJECT_IS_TOP_LEVEL OR LXR_TESTS)
  foreach(folder bench tools examples)
    add_subdirectory(${folder})
  endforeach()
  install(FILES README.md CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
  install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR})
endif()
if(LXR_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
