# What the project promises to sources, plugins and stored files that already exist. Each folder
# release-COMMIT is a frozen copy of a part of that release.

# A user's project, built against today's headers. It cannot be edited to name the members that
# structs have gained since.
set(project release-5b6a690/project)
add_executable(frozen_program ${project}/program.c)
target_link_libraries(frozen_program PRIVATE lxr)
foreach(plugin metronome usher)
  add_library(${plugin} MODULE ${project}/${plugin}.c)
  set_target_properties(${plugin} PROPERTIES PREFIX ""
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/frozen)
  target_link_libraries(${plugin} PRIVATE lxr_headers)
endforeach()
configure_file(${project}/frozen.ini frozen/frozen.ini COPYONLY)
foreach(target frozen_program metronome usher)
  target_compile_options(${target} PRIVATE -Wno-missing-field-initializers)
endforeach()
add_test(NAME compat_frozen COMMAND frozen_program ${CMAKE_CURRENT_BINARY_DIR}/frozen/frozen.ini)
set_tests_properties(compat_frozen PROPERTIES TIMEOUT 600
                     ENVIRONMENT_MODIFICATION "LXR_CONFIG=unset:;LXR_SET=unset:")

# The scripts compile these for themselves; the target brings them under the build's warnings.
add_library(compat_objects OBJECT fast_paths.c headers.c hooks.c)
target_link_libraries(compat_objects PRIVATE lxr_headers)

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
lxr_add_script(compat_declarations declarations.py ${CMAKE_C_COMPILER} LABELS tooling)
lxr_add_script(compat_sources sources.sh ${CMAKE_C_COMPILER} LABELS tooling)
lxr_add_script(compat_projects projects.sh LABELS tooling)
lxr_add_script(compat_plugins plugins.sh ${CMAKE_C_COMPILER} LABELS tooling)
lxr_add_script(compat_statistics statistics_files.py LABELS tooling)
lxr_add_script(compat_options options.py LABELS tooling)
if(TARGET PkgConfig::BABELTRACE)
  lxr_add_script(compat_recordings recordings.sh LABELS tooling)
endif()
