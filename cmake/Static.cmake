# Makes liblxr.a from the objects that were compiled for liblxr.so and for the plugins. Include
# this once every plugin has been added.
#
# Each plugin is first linked into one object whose only global symbol is its descriptor, so that
# plugins cannot clash. Those and the library then become one object whose only global symbols are
# the public functions. A program that uses any of them gets every constructor and destructor too.
set(static_dir ${PROJECT_BINARY_DIR}/static/$<CONFIG>)

# lxr_collect_inputs(ITEM...) follows the items of a link line through their dependencies. It adds
# what can be linked in to the caller's `inputs`, and the rest to its `system_libraries`.
#
# A target for an outside library may name an archive of it in the property LXR_ARCHIVE.
function(lxr_collect_inputs)
  foreach(item ${ARGN})
    string(REGEX REPLACE "^\\$<LINK_ONLY:(.*)>$" "\\1" item ${item})
    if(NOT TARGET ${item})
      if(item MATCHES "^-")
        list(APPEND system_libraries ${item})
      elseif(item MATCHES "/lib([^/]+)\\.(so|a)$")
        list(APPEND system_libraries -l${CMAKE_MATCH_1})
      elseif(NOT item MATCHES "^::@") # CMake's own marker
        list(APPEND system_libraries -l${item})
      endif()
      continue()
    endif()
    get_property(archive TARGET ${item} PROPERTY LXR_ARCHIVE)
    get_property(type TARGET ${item} PROPERTY TYPE)
    get_property(dependencies TARGET ${item} PROPERTY INTERFACE_LINK_LIBRARIES)
    if(archive)
      list(APPEND inputs ${archive})
      continue()
    elseif(type STREQUAL STATIC_LIBRARY)
      list(APPEND inputs $<TARGET_FILE:${item}>)
    elseif(type STREQUAL OBJECT_LIBRARY)
      list(APPEND inputs $<TARGET_OBJECTS:${item}>)
    endif()
    lxr_collect_inputs(${dependencies})
  endforeach()
  set(inputs ${inputs} PARENT_SCOPE)
  set(system_libraries ${system_libraries} PARENT_SCOPE)
endfunction()

# lxr_merge(OUTPUT TARGET [WITH object...] KEEP pattern... [RENAME old=new]) links the target and
# what it needs into one relocatable object, in which only the symbols to KEEP stay global.
function(lxr_merge output target)
  cmake_parse_arguments(arg "" "RENAME" "WITH;KEEP" ${ARGN})
  set(inputs $<TARGET_OBJECTS:${target}> ${arg_WITH})
  get_property(libraries TARGET ${target} PROPERTY LINK_LIBRARIES)
  lxr_collect_inputs(${libraries})
  list(REMOVE_DUPLICATES inputs)
  list(TRANSFORM arg_KEEP PREPEND --keep-global-symbol=)
  list(TRANSFORM arg_RENAME PREPEND --redefine-sym=)
  # A later link keeps one section group of each name, and a local symbol cannot move to another's
  # copy. So the groups are dissolved.
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} -E make_directory ${static_dir}
    COMMAND ${CMAKE_LINKER} -r -o ${output} --start-group ${inputs} --end-group
    COMMAND ${CMAKE_OBJCOPY} --remove-section=.group --localize-hidden --wildcard ${arg_KEEP}
            ${output}
    COMMAND ${CMAKE_OBJCOPY} ${arg_RENAME} ${output}
    DEPENDS ${target} ${inputs} COMMAND_EXPAND_LISTS VERBATIM)
  set(system_libraries ${system_libraries} PARENT_SCOPE)
endfunction()

# A program cannot unload the library's code either when that is inside a shared object of its own.
set(system_libraries -pthread -Wl,-z,nodelete)
set(plugin_objects "")
set(plugin_declarations "")
set(plugin_entries "")
get_target_property(plugin_names lxr_plugins LXR_PLUGIN_NAMES)
foreach(name ${plugin_names})
  string(MAKE_C_IDENTIFIER builtin_descriptor_${name} symbol)
  lxr_merge(${static_dir}/plugin-${name}.o lxr_plugin_${name} KEEP lxr_plugin_descriptor
            RENAME lxr_plugin_descriptor=${symbol})
  list(APPEND plugin_objects ${static_dir}/plugin-${name}.o)
  string(APPEND plugin_declarations "extern const lxr_plugin ${symbol};\n")
  string(APPEND plugin_entries "    {\"${name}\", &${symbol}},\n")
endforeach()

configure_file(cmake/builtin_plugins.c.in generated/builtin_plugins.c @ONLY)
add_library(lxr_builtin_plugins OBJECT ${PROJECT_BINARY_DIR}/generated/builtin_plugins.c)
target_link_libraries(lxr_builtin_plugins PRIVATE lxr_internal_headers)

lxr_merge(${static_dir}/lxr.o lxr WITH $<TARGET_OBJECTS:lxr_builtin_plugins> ${plugin_objects}
          KEEP lxr_*)
list(REMOVE_DUPLICATES system_libraries)
set(LXR_STATIC_LINK_FLAGS ${system_libraries})

add_library(lxr_static STATIC ${static_dir}/lxr.o)
add_library(lxr::static ALIAS lxr_static)
add_dependencies(lxr_static lxr_builtin_plugins)
set_target_properties(lxr_static PROPERTIES OUTPUT_NAME lxr EXPORT_NAME static LINKER_LANGUAGE C)
target_link_libraries(lxr_static INTERFACE lxr_headers ${LXR_STATIC_LINK_FLAGS})
