# The workloads, compiled once for each memory layer: lxr_workloads is `lxr run`, and the peers
# are programs with the same command line, in bench/ of the build tree.
add_library(lxr_bench_common STATIC harness/options.c harness/results.c harness/samples.c
            workloads/corpus.c workloads/corpus_files.c)
target_include_directories(lxr_bench_common PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_bench_common PUBLIC m Threads::Threads)

set(layered_sources harness/command.c harness/workload.c workloads/buffers.c workloads/gcbench.c
    workloads/graph.c workloads/index.c workloads/list.c workloads/search.c workloads/store.c
    workloads/trees.c workloads/cache.c workloads/parents.c workloads/queue.c workloads/sessions.c
    workloads/tides.c workloads/trie.c)

add_library(lxr_workloads STATIC ${layered_sources} memory/on_lxr.c)
target_link_libraries(lxr_workloads PUBLIC lxr_bench_common lxr)

add_custom_target(lxr_bench_peers)

# add_layer(NAME SOURCE DEFINITION [LIBRARY...]) compiles the workloads over one more layer. Linters
# see only the layer's own source: they have seen the rest in lxr_workloads.
function(add_layer name source definition)
  add_library(lxr_layer_${name} STATIC EXCLUDE_FROM_ALL ${source})
  target_compile_definitions(lxr_layer_${name} PUBLIC ${definition})
  target_link_libraries(lxr_layer_${name} PUBLIC lxr_bench_common ${ARGN})
  add_library(lxr_workloads_${name} STATIC EXCLUDE_FROM_ALL ${layered_sources})
  set_target_properties(lxr_workloads_${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_link_libraries(lxr_workloads_${name} PUBLIC lxr_layer_${name})
endfunction()

# add_peer(NAME LAYER [LIBRARY...]) links bench/on-NAME.
function(add_peer name layer)
  add_executable(lxr_on_${name} EXCLUDE_FROM_ALL harness/peer_main.c)
  set_target_properties(lxr_on_${name} PROPERTIES OUTPUT_NAME on-${name}
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  target_link_libraries(lxr_on_${name} PRIVATE lxr_workloads_${layer} ${ARGN})
  add_dependencies(lxr_bench_peers lxr_on_${name})
endfunction()

add_layer(conservative memory/on_lxr.c MEMORY_CONSERVATIVE lxr)
add_peer(conservative conservative)
add_layer(unbarriered memory/on_lxr.c MEMORY_UNBARRIERED lxr)
add_peer(unbarriered unbarriered)

if(LXR_SANITIZE OR CMAKE_CROSSCOMPILING)
  return()
endif()

add_layer(malloc memory/on_malloc.c MEMORY_MALLOC)
# gcc would turn malloc and memset into calloc, which glibc serves more slowly.
target_compile_options(lxr_workloads_malloc PRIVATE -fno-builtin-malloc)
add_peer(malloc malloc)
find_library(LXR_MIMALLOC mimalloc)
if(LXR_MIMALLOC)
  add_peer(mimalloc malloc ${LXR_MIMALLOC})
endif()

pkg_check_modules(BENCH_LIBGC QUIET IMPORTED_TARGET bdw-gc>=8.2)
if(BENCH_LIBGC_FOUND)
  add_layer(libgc memory/on_libgc.c MEMORY_LIBGC PkgConfig::BENCH_LIBGC)
  add_peer(libgc libgc)
endif()
