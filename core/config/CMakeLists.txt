# Reads configurations and loads plugins, for the library and for the command.
pkg_check_modules(INIH REQUIRED IMPORTED_TARGET GLOBAL inih)

add_library(lxr_config STATIC
  catalog.c compare.c descriptor.c ini_file.c load.c mix.c module.c number.c overrides.c pool.c
  print.c schema.c script.c search.c section.c selection.c source_file.c suggest.c text.c value.c)
target_link_libraries(lxr_config PUBLIC lxr_kit PkgConfig::INIH ${CMAKE_DL_LIBS})
