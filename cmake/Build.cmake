# Flags, output folders and the helper that builds a plugin. The build tree is laid out like an
# installation, so that the library finds its plugins in the same way in both.
include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
elseif(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  add_compile_options(-O2) # the enclosing project chose nothing
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(LXR_PLUGIN_DIR ${PROJECT_BINARY_DIR}/lib/lxr)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH $ORIGIN/${bin_to_lib})

# Symbols in objects for link-time optimisation cannot be made local, as liblxr.a needs.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
add_compile_options(-fno-lto)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wundef
                    -Wformat=2 -Wvla -Wwrite-strings)
if(LXR_STRICT)
  add_compile_options(-Werror)
endif()
if(LXR_YIELD_POINTS)
  add_compile_definitions(LXR_YIELD_POINTS)
endif()
if(LXR_SANITIZE OR LXR_YIELD_POINTS)
  add_compile_definitions(LXR_DEBUG_CHECKS)
endif()
if(LXR_SANITIZE)
  add_compile_options(-fsanitize=${LXR_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${LXR_SANITIZE})
endif()

include(cmake/BuildId.cmake)

add_library(lxr_headers INTERFACE)
add_library(lxr::headers ALIAS lxr_headers)
target_include_directories(lxr_headers INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/core/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
add_library(lxr_internal_headers INTERFACE)
target_include_directories(lxr_internal_headers INTERFACE ${PROJECT_SOURCE_DIR}/core)
target_link_libraries(lxr_internal_headers INTERFACE lxr_headers lxr_build_id)

add_custom_target(lxr_plugins)

# lxr_add_plugin(NAME [INTERNAL] SOURCE...) builds and installs NAME.so, and makes the plugin part
# of liblxr.a. Without INTERNAL it sees only the public headers.
function(lxr_add_plugin name)
  cmake_parse_arguments(arg "INTERNAL" "" "" ${ARGN})
  set(target lxr_plugin_${name})
  add_library(${target} MODULE ${arg_UNPARSED_ARGUMENTS})
  set_target_properties(${target} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${LXR_PLUGIN_DIR} INSTALL_RPATH "")
  target_link_libraries(${target} PRIVATE lxr_headers)
  if(arg_INTERNAL)
    target_link_libraries(${target} PRIVATE lxr_plugin_library)
  endif()
  set_property(TARGET lxr_plugins APPEND PROPERTY LXR_PLUGIN_NAMES ${name})
  add_dependencies(lxr_plugins ${target})
  install(TARGETS ${target} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/lxr)
endfunction()
