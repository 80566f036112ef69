if(CMAKE_CROSSCOMPILING)
  return()
endif()

add_custom_target(lxr_bench_test_peers ALL)
add_dependencies(lxr_bench_test_peers lxr_on_conservative)

lxr_add_script(run_command run_command.py)
lxr_add_script(run_inputs run_inputs.py)
lxr_add_script(workloads workloads.py Default LiveBytes)
lxr_add_script(workloads_under_every_collector workloads.py EveryCollector LABELS slow)
lxr_add_script(bench_figures bench_figures.py LABELS tooling)

if(TARGET lxr_on_libgc AND TARGET lxr_on_mimalloc)
  add_dependencies(lxr_bench_test_peers lxr_bench_peers)
  lxr_add_script(workloads_on_peers workloads.py Peers LABELS tooling)
  lxr_add_script(bench_driver bench_driver.py LABELS tooling)
endif()

find_package(Java 17 QUIET COMPONENTS Development)
if(Java_FOUND)
  lxr_add_script(workloads_in_java workloads.py Java LABELS tooling)
endif()
