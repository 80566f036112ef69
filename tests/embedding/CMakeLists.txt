# The embedding interface, as a program sees it.
if(NOT TARGET lxr)
  return()
endif()

add_test(NAME hello COMMAND hello)
set_tests_properties(hello PROPERTIES
                     PASS_REGULAR_EXPRESSION "^sum of the kept cells: 248500000\n$")
