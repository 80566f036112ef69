# What the project promises to programs, plugins and configurations that already exist.

# The project of a user of release 1.0, built against today's headers. It cannot be edited to name
# the members that structs have gained since.
add_subdirectory(release-1.0/project frozen)
foreach(target frozen_program metronome usher)
  target_compile_options(${target} PRIVATE -Wno-missing-field-initializers)
endforeach()
add_test(NAME compat_frozen COMMAND frozen_program ${CMAKE_CURRENT_BINARY_DIR}/frozen/frozen.ini)
set_tests_properties(compat_frozen PROPERTIES TIMEOUT 600
                     ENVIRONMENT_MODIFICATION "LXR_CONFIG=unset:;LXR_SET=unset:")

# The scripts compile these for themselves; the target brings them under the build's warnings.
add_library(compat_sources OBJECT fast_paths.c headers.c)
target_link_libraries(compat_sources PRIVATE lxr_headers)

if(LXR_SANITIZE)
  return() # the rest is about the code as it ships
endif()

set(compilers ${CMAKE_C_COMPILER})
if(NOT CMAKE_CROSSCOMPILING)
  find_program(LXR_GCC gcc REQUIRED)
  find_program(LXR_CLANG clang REQUIRED)
  set(compilers ${LXR_GCC} ${LXR_CLANG})
endif()

lxr_add_script(compat_fast_paths fast_paths.py ${CMAKE_OBJDUMP} ${compilers})
lxr_add_script(compat_exports exports.sh)
lxr_add_script(compat_headers headers.sh ${compilers} LABELS tooling)
lxr_add_script(compat_authentic authentic.sh LABELS tooling)
lxr_add_script(compat_programs programs.sh ${CMAKE_C_COMPILER} LABELS tooling)
lxr_add_script(compat_options options.py LABELS tooling)
if(TARGET PkgConfig::BABELTRACE)
  lxr_add_script(compat_trace trace.sh LABELS tooling)
endif()

# The release's ABI was read from gcc's debug information.
if(CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_BUILD_TYPE MATCHES Deb AND NOT LXR_YIELD_POINTS)
  lxr_add_script(compat_abi abi.py LABELS tooling)
endif()
