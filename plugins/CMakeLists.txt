add_subdirectory(identify)
add_subdirectory(reclaim)
add_subdirectory(observe)
