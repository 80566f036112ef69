# The code that only plugins share. Each links the parts that it uses.
file(GLOB library_sources CONFIGURE_DEPENDS lib/*.c)
add_library(lxr_plugin_library STATIC ${library_sources})
target_include_directories(lxr_plugin_library PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_plugin_library PUBLIC lxr_stateless)

foreach(folder identify observe reclaim)
  add_subdirectory(${folder})
endforeach()
foreach(name concurrent-plan idle-plan stopping-plan)
  lxr_add_plugin(${name} INTERNAL plan/${name}.c)
endforeach()
lxr_add_plugin(live-size INTERNAL sizing/live-size/goal.c sizing/live-size/live-size.c
               sizing/live-size/review.c)
lxr_add_plugin(short-steps INTERNAL pacing/short-steps.c)
lxr_add_plugin(emptiest select/emptiest.c)
