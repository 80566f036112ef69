# The triggers see only the public headers, like one written outside the tree.
foreach(name allocation clean-blocks increments pause-goal stress survival wastage)
  lxr_add_plugin(${name} ${name}.c)
endforeach()
