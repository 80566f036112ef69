# The peers: programs with the command line and workloads of `lxr run` on other memory layers, in
# bench/ of the build tree.
add_custom_target(lxr_bench_peers)

# add_layer(NAME SOURCE [LIBRARY...]) compiles the workloads over memory/on_NAME.h. Linters see only
# the layer's own source: they have seen the rest in lxr_workloads.
function(add_layer name source)
  add_library(lxr_layer_${name} STATIC EXCLUDE_FROM_ALL ${source})
  target_include_directories(lxr_layer_${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(lxr_layer_${name} PUBLIC MEMORY_LAYER="memory/on_${name}.h")
  target_link_libraries(lxr_layer_${name} PUBLIC lxr_run_common ${ARGN})
  add_library(lxr_workloads_${name} STATIC EXCLUDE_FROM_ALL)
  set_target_properties(lxr_workloads_${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_link_libraries(lxr_workloads_${name} PUBLIC lxr_layer_${name} PRIVATE lxr_run_layered)
endfunction()

# add_peer(NAME LAYER [LIBRARY...]) links bench/on-NAME.
function(add_peer name layer)
  add_executable(lxr_on_${name} EXCLUDE_FROM_ALL peer_main.c)
  set_target_properties(lxr_on_${name} PROPERTIES OUTPUT_NAME on-${name}
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  target_link_libraries(lxr_on_${name} PRIVATE lxr_workloads_${layer} ${ARGN})
  add_dependencies(lxr_bench_peers lxr_on_${name})
endfunction()

add_layer(conservative ${PROJECT_SOURCE_DIR}/tools/run/on_lxr.c lxr)
add_peer(conservative conservative)
add_layer(unbarriered ${PROJECT_SOURCE_DIR}/tools/run/on_lxr.c lxr)
add_peer(unbarriered unbarriered)

add_executable(lxr_stalls EXCLUDE_FROM_ALL stalls/gaps.c stalls/main.c stalls/shapes.c)
set_target_properties(lxr_stalls PROPERTIES OUTPUT_NAME run-stalls
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
target_include_directories(lxr_stalls PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_stalls PRIVATE lxr_run_common lxr)
add_dependencies(lxr_bench_peers lxr_stalls)

if(LXR_SANITIZE OR CMAKE_CROSSCOMPILING)
  return()
endif()

add_layer(malloc memory/on_malloc.c)
# gcc would turn malloc and memset into calloc, which glibc serves more slowly.
target_compile_options(lxr_workloads_malloc PRIVATE -fno-builtin-malloc)
add_peer(malloc malloc)
find_library(LXR_MIMALLOC mimalloc)
if(LXR_MIMALLOC)
  add_peer(mimalloc malloc ${LXR_MIMALLOC})
endif()

pkg_check_modules(BENCH_LIBGC QUIET IMPORTED_TARGET bdw-gc>=8.2)
if(BENCH_LIBGC_FOUND)
  add_layer(libgc memory/on_libgc.c PkgConfig::BENCH_LIBGC)
  add_peer(libgc libgc)
endif()
