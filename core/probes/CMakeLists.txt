# The loader is part of the library. The provider is a shared object of its own, and the only file
# that needs lttng-ust.
add_library(lxr_probes_loader STATIC daemon.c loader.c)
target_link_libraries(lxr_probes_loader PUBLIC lxr_config Threads::Threads ${CMAKE_DL_LIBS})

pkg_check_modules(LTTNG_UST QUIET IMPORTED_TARGET lttng-ust>=2.13)
if(NOT LTTNG_UST_FOUND)
  message(STATUS "lxr: no tracepoints; they need lttng-ust 2.13 or later (liblttng-ust-dev)")
  return()
endif()

add_library(lxr_probes MODULE provider.c restart.c)
set_target_properties(lxr_probes PROPERTIES PREFIX "" OUTPUT_NAME lxr-probes
                      LIBRARY_OUTPUT_DIRECTORY ${LXR_PLUGIN_DIR})
target_link_libraries(lxr_probes PRIVATE lxr_internal_headers PkgConfig::LTTNG_UST
                      Threads::Threads ${CMAKE_DL_LIBS})
add_dependencies(lxr_plugins lxr_probes)
install(TARGETS lxr_probes LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/lxr)
