# Each way in which a project outside the checkout can build, link and load the library.
foreach(way moved_prefix fetch_content multi_config debian static musl dlclose source_changes)
  lxr_add_script(package_${way} ${way}.sh LABELS tooling)
endforeach()
set_tests_properties(package_debian PROPERTIES SKIP_RETURN_CODE 77)

# The scripts compile these for themselves; the target brings them under the build's warnings.
add_library(package_sources OBJECT guest.c own_inih.c unload.c)
target_link_libraries(package_sources PRIVATE lxr_headers)
