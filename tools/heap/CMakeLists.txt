# `lxr heap`. It and `lxr report --json` need yajl.
pkg_check_modules(YAJL QUIET IMPORTED_TARGET GLOBAL yajl)
if(NOT YAJL_FOUND)
  message(STATUS "lxr: no `lxr heap`; it needs yajl (libyajl-dev)")
  target_sources(lxr_command PRIVATE unavailable.c)
  return()
endif()
target_sources(lxr_command PRIVATE classes.c command.c dominators.c holders.c paths.c reader.c
               tables.c)
target_link_libraries(lxr_command PRIVATE PkgConfig::YAJL)
