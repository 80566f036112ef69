# Fixes the names and places of the library and its plugins in the build tree. The library looks
# for NAME.so in lxr/ beside itself, so an enclosing project's postfixes and output folders must
# not apply. Include this once every plugin has been added.
set(library_dir ${PROJECT_BINARY_DIR}/lib)
get_property(is_multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
get_target_property(modules lxr_plugins MANUALLY_ADDED_DEPENDENCIES)

set_target_properties(lxr_static PROPERTIES ARCHIVE_OUTPUT_DIRECTORY ${library_dir})
foreach(config ${CMAKE_CONFIGURATION_TYPES} ${CMAKE_BUILD_TYPE})
  set(folder ${library_dir})
  if(is_multi_config)
    string(APPEND folder /${config})
  endif()
  string(TOUPPER ${config} config)
  set_target_properties(lxr lxr_static ${modules} PROPERTIES ${config}_POSTFIX "")
  set_target_properties(lxr PROPERTIES LIBRARY_OUTPUT_DIRECTORY_${config} ${folder})
  set_target_properties(${modules} PROPERTIES LIBRARY_OUTPUT_DIRECTORY_${config} ${folder}/lxr)
endforeach()
