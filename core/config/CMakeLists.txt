# Reads configurations and loads plugins, for the library and for the command.

# The prefix keeps clear of an enclosing project's own search for inih.
pkg_check_modules(LXR_INIH REQUIRED IMPORTED_TARGET GLOBAL inih)

# liblxr.a takes a private copy of inih if there is an archive of it. Otherwise the linker would
# choose one inih for both lxr and the program, which may have built its own with other options.
find_library(LXR_INIH_ARCHIVE libinih.a PATHS ${LXR_INIH_LIBRARY_DIRS} ${LXR_INIH_LIBDIR}
             NO_DEFAULT_PATH)
mark_as_advanced(LXR_INIH_ARCHIVE)
set_target_properties(PkgConfig::LXR_INIH PROPERTIES LXR_ARCHIVE ${LXR_INIH_ARCHIVE})

# The files of conf/ are compiled in, so that their names work wherever the library is.
file(GLOB shipped_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/conf/*.ini)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${shipped_files})
set(shipped_texts "")
set(shipped_entries "")
foreach(file ${shipped_files})
  get_filename_component(name ${file} NAME_WE)
  string(MAKE_C_IDENTIFIER text_${name} symbol)
  file(READ ${file} bytes HEX)
  string(REGEX REPLACE ".." "\\\\x\\0" bytes "${bytes}")
  string(APPEND shipped_texts "static const char ${symbol}[] = \"${bytes}\";\n")
  string(APPEND shipped_entries "    {\"${name}\", ${symbol}},\n")
endforeach()
set(shipped_source ${PROJECT_BINARY_DIR}/generated/shipped_configs.c)
configure_file(${PROJECT_SOURCE_DIR}/cmake/shipped_configs.c.in ${shipped_source} @ONLY)

file(GLOB config_sources CONFIGURE_DEPENDS *.c)
add_library(lxr_config STATIC ${config_sources} ${shipped_source})
target_link_libraries(lxr_config PUBLIC lxr_stateless PkgConfig::LXR_INIH ${CMAKE_DL_LIBS})

# This file joins the build id to other string literals.
set_source_files_properties(descriptor.c PROPERTIES COMPILE_OPTIONS -include${LXR_BUILD_ID_LITERAL})
add_dependencies(lxr_config lxr_build_id)
