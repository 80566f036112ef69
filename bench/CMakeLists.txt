# The workloads, compiled once for each memory layer: lxr_workloads is `lxr run`, and the peers
# are programs with the same command line, in bench/ of the build tree.
add_library(lxr_bench_common STATIC harness/options.c harness/results.c harness/samples.c
            workloads/corpus.c workloads/corpus_files.c)
target_include_directories(lxr_bench_common PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_bench_common PUBLIC m Threads::Threads)

set(layered_sources harness/command.c harness/workload.c workloads/buffers.c workloads/gcbench.c
    workloads/graph.c workloads/index.c workloads/list.c workloads/search.c workloads/store.c
    workloads/trees.c)

add_library(lxr_workloads STATIC ${layered_sources} memory/on_lxr.c)
target_link_libraries(lxr_workloads PUBLIC lxr_bench_common lxr_headers)

add_custom_target(lxr_bench_peers)

# add_peer(NAME LAYER DEFINITION LIBRARY) builds bench/on-NAME from memory/on_LAYER.c.
function(add_peer name layer definition library)
  add_executable(lxr_on_${name} EXCLUDE_FROM_ALL harness/peer_main.c ${layered_sources}
                 memory/on_${layer}.c)
  set_target_properties(lxr_on_${name} PROPERTIES OUTPUT_NAME on-${name}
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  target_compile_definitions(lxr_on_${name} PRIVATE ${definition})
  # gcc would turn malloc and memset into calloc, which glibc serves more slowly.
  target_compile_options(lxr_on_${name} PRIVATE -fno-builtin-malloc)
  target_link_libraries(lxr_on_${name} PRIVATE lxr_bench_common ${library})
  add_dependencies(lxr_bench_peers lxr_on_${name})
endfunction()

if(TARGET lxr)
  add_peer(conservative lxr MEMORY_CONSERVATIVE lxr)
  add_peer(unbarriered lxr MEMORY_UNBARRIERED lxr)
endif()

if(NOT LXR_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_peer(malloc malloc MEMORY_MALLOC "")
  pkg_check_modules(BENCH_LIBGC QUIET IMPORTED_TARGET bdw-gc>=8.2)
  if(BENCH_LIBGC_FOUND)
    add_peer(libgc libgc MEMORY_LIBGC PkgConfig::BENCH_LIBGC)
  endif()
  find_library(LXR_MIMALLOC mimalloc)
  if(LXR_MIMALLOC)
    add_peer(mimalloc malloc MEMORY_MALLOC ${LXR_MIMALLOC})
  endif()
endif()
