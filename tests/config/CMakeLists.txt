# The configuration reader and the plugin loader, mostly without a heap.
set(fixture_dir ${CMAKE_CURRENT_BINARY_DIR}/plugins)
add_library(config_support STATIC support.c oracle.c)
target_include_directories(config_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(config_support PUBLIC lxr_config PkgConfig::CHECK)
target_compile_definitions(config_support PUBLIC FIXTURE_DIR="${fixture_dir}")
add_dependencies(config_support lxr_plugins)

foreach(name sample no-descriptor unresolved)
  add_library(config_fixture_${name} MODULE fixtures/${name}.c)
  set_target_properties(config_fixture_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${fixture_dir})
  target_link_libraries(config_fixture_${name} PRIVATE lxr_headers)
  target_link_options(config_fixture_${name} PRIVATE LINKER:-z,undefs)
  add_dependencies(config_support config_fixture_${name})
endforeach()

foreach(name descriptors extends files layers lists memory mixes properties search values)
  lxr_add_test(config_${name} test_${name}.c LIBRARIES config_support)
endforeach()
target_link_options(test_config_memory PRIVATE LINKER:--wrap=calloc,--wrap=free)
target_compile_definitions(test_config_search PRIVATE LIBRARY_FILE="$<TARGET_FILE:lxr>")
add_dependencies(test_config_search lxr)

lxr_add_test(config_heaps test_heaps.c LIBRARIES lxr_test_rig)
target_compile_definitions(test_config_heaps PRIVATE FIXTURE_DIR="${fixture_dir}/internal")
if(LXR_SANITIZE STREQUAL thread) # they would take minutes, and start no second mutator
  set_tests_properties(config_heaps config_properties PROPERTIES LABELS slow)
endif()
foreach(fault none table channel interface phase attach)
  set(target config_fixture_fault_${fault})
  string(TOUPPER FAULT_${fault} constant)
  add_library(${target} MODULE fixtures/faulty.c)
  set_target_properties(${target} PROPERTIES PREFIX "" OUTPUT_NAME fault-${fault}
                        LIBRARY_OUTPUT_DIRECTORY ${fixture_dir}/internal)
  target_compile_definitions(${target} PRIVATE FAULT=${constant} FAULTY_NAME="fault-${fault}")
  target_link_libraries(${target} PRIVATE lxr_stateless)
  add_dependencies(test_config_heaps ${target})
endforeach()

# `cmake --build build --target options_page` rewrites docs/options.md.
add_executable(write_options_page options_page.c)
set_target_properties(write_options_page PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(write_options_page PRIVATE lxr_config)
add_dependencies(write_options_page lxr_plugins)
add_custom_target(options_page COMMAND write_options_page > ${PROJECT_SOURCE_DIR}/docs/options.md)

lxr_add_script(config_commands commands.sh LABELS tooling)
lxr_add_script(config_docs docs.sh LABELS tooling)

# Only the reader is instrumented: libFuzzer cannot lose the counters of an unloaded plugin. In
# other builds the targets are just compiled.
option(LXR_FUZZ "Link the libFuzzer targets; needs clang" OFF)
mark_as_advanced(LXR_FUZZ)
foreach(name fuzz_file fuzz_overrides)
  if(LXR_FUZZ)
    target_compile_options(lxr_config PRIVATE -fsanitize=fuzzer-no-link)
    add_executable(${name} ${name}.c)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  else()
    add_library(${name} OBJECT ${name}.c)
  endif()
  target_link_libraries(${name} PRIVATE config_support)
endforeach()
