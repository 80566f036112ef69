# Each way in which a project outside the checkout can get the library.
foreach(way moved_prefix fetch_content debian)
  lxr_add_script(package_${way} ${way}.sh LABELS tooling)
endforeach()
set_tests_properties(package_debian PROPERTIES SKIP_RETURN_CODE 77)
