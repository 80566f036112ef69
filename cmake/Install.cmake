# Installs the libraries, the headers and the files through which other builds find them, and
# describes the Debian package. Every path is relative, so an installation can be moved.
include(CMakePackageConfigHelpers)

set_target_properties(lxr_headers PROPERTIES EXPORT_NAME headers)
install(TARGETS lxr lxr_static lxr_headers EXPORT lxr)
install(DIRECTORY core/include/lxr TYPE INCLUDE)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lxr)
install(EXPORT lxr NAMESPACE lxr:: FILE lxr-targets.cmake DESTINATION ${package_dir})
# Sources that were written for an earlier major version still build, so a request for one is met.
write_basic_package_version_file(generated/lxr-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/lxr-config.cmake ${PROJECT_BINARY_DIR}/generated/lxr-config-version.cmake
        DESTINATION ${package_dir})

# The build tree has the package too, so that what its `lxr new` writes builds without installing.
export(EXPORT lxr NAMESPACE lxr:: FILE ${PROJECT_BINARY_DIR}/lib/cmake/lxr/lxr-targets.cmake)
file(COPY cmake/lxr-config.cmake ${PROJECT_BINARY_DIR}/generated/lxr-config-version.cmake
     DESTINATION ${PROJECT_BINARY_DIR}/lib/cmake/lxr)

# Outside /usr the loader would not find the library by itself.
if(NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
  set(pc_rpath " -Wl,-rpath,\${libdir}")
endif()
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
           OUTPUT_VARIABLE pc_prefix)
file(RELATIVE_PATH pc_libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN LXR_STATIC_LINK_FLAGS " " pc_static_flags)
foreach(file lxr.pc lxr-static.pc)
  configure_file(cmake/${file}.in generated/${file} @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/generated/${file}
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The lxr maintainers")
  set(CPACK_PACKAGE_DESCRIPTION
      "The library, its headers, plugins and configurations, and the command lxr.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS lttng-tools)

  # CPack can write these too, but then takes each plugin for a library without a soname.
  set(control ${PROJECT_BINARY_DIR}/generated/debian)
  file(WRITE ${control}/shlibs "liblxr ${PROJECT_VERSION_MAJOR} lxr (>= ${PROJECT_VERSION})\n")
  file(WRITE ${control}/triggers "activate-noawait ldconfig\n")
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${control}/shlibs ${control}/triggers)
  include(CPack)
endif()
