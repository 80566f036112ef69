# Builds lxr-scheme, and gc-scheme if libgc is found: in lxr's tree, or against an installed lxr.
cmake_minimum_required(VERSION 3.22)
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type")
  project(scheme LANGUAGES C)
  find_package(lxr REQUIRED)
endif()
find_package(PkgConfig)
if(PkgConfig_FOUND)
  pkg_check_modules(SCHEME_LIBGC QUIET IMPORTED_TARGET bdw-gc>=8.2)
endif()

# main.c embeds the library, as one file.
set(library_file ${CMAKE_CURRENT_BINARY_DIR}/library.scm)
set(library_parts syntax lists numbers text control io)
list(TRANSFORM library_parts REPLACE ".+" ${CMAKE_CURRENT_SOURCE_DIR}/library/\\0.scm)
add_custom_command(OUTPUT ${library_file} DEPENDS ${library_parts} VERBATIM
                   COMMAND ${CMAKE_COMMAND} -E cat ${library_parts} > ${library_file})
add_custom_target(scheme_library DEPENDS ${library_file})
set_source_files_properties(main.c PROPERTIES OBJECT_DEPENDS ${library_file}
                            COMPILE_DEFINITIONS LIBRARY_FILE="${library_file}")

function(add_scheme name heap_source collector)
  add_executable(${name} ${heap_source} expand.c function.c generate.c lists.c macro.c main.c
                 numbers.c numerals.c ports.c read.c scope.c sequences.c stack.c symbols.c system.c
                 tree.c vm.c)
  target_link_libraries(${name} PRIVATE ${collector} m)
  add_dependencies(${name} scheme_library)
endfunction()

add_scheme(lxr-scheme heap_lxr.c lxr::lxr)
if(TARGET lxr_plugins)
  add_dependencies(lxr-scheme lxr_plugins)
endif()

# libgc does not work under the sanitizers, and the one that was found is the build machine's.
if(SCHEME_LIBGC_FOUND AND NOT LXR_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_scheme(gc-scheme heap_libgc.c PkgConfig::SCHEME_LIBGC)
  target_compile_definitions(gc-scheme PRIVATE SCHEME_LIBGC)
endif()
