# The kit is the stateless code that the library and the in-tree plugins share.
add_library(lxr_kit STATIC kit/fail.c)
target_link_libraries(lxr_kit PUBLIC lxr_internal_headers Threads::Threads)

add_subdirectory(config)
add_subdirectory(probes)
