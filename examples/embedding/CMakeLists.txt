# The programs that docs/embedding.md and docs/fast-paths.md quote.
foreach(name fibers generated library nan_boxing resources runtime unwinding)
  add_executable(example_${name} ${name}.c)
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name}
                        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(example_${name} PRIVATE lxr Threads::Threads)
  add_dependencies(example_${name} lxr_plugins)
endforeach()
