# `lxr run`: the workloads, their harness and the memory layer on lxr.

# What is the same on every memory layer.
add_library(lxr_run_common STATIC options.c results.c samples.c workloads/corpus.c
            workloads/corpus_files.c)
target_include_directories(lxr_run_common PUBLIC ${PROJECT_SOURCE_DIR}/tools)
target_link_libraries(lxr_run_common PUBLIC m Threads::Threads)

# What inlines the memory layer. A target that links this compiles the sources over its own layer.
add_library(lxr_run_layered INTERFACE)
target_sources(lxr_run_layered INTERFACE command.c workload.c workloads/buffers.c workloads/cache.c
               workloads/gcbench.c workloads/graph.c workloads/index.c workloads/list.c
               workloads/parents.c workloads/queue.c workloads/search.c workloads/sessions.c
               workloads/store.c workloads/tides.c workloads/trees.c workloads/trie.c)

add_library(lxr_workloads STATIC on_lxr.c)
target_link_libraries(lxr_workloads PUBLIC lxr_run_common lxr PRIVATE lxr_run_layered)
