# The structure of the core and the plugins, as it was built.
set(objects "")
foreach(target lxr lxr_stateless lxr_config lxr_probes_loader lxr_probes)
  if(TARGET ${target})
    list(APPEND objects "$<JOIN:$<TARGET_OBJECTS:${target}>,|>")
  endif()
endforeach()
list(JOIN objects "|" objects)
lxr_add_script(layers layers.py ${CMAKE_C_COMPILER} ${CMAKE_NM} ${CMAKE_OBJDUMP} ${objects}
               LABELS tooling)
