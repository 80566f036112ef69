# find_package(lxr) defines lxr::lxr and lxr::static, for programs, and lxr::headers, for plugins,
# which need not link the library.
include(${CMAKE_CURRENT_LIST_DIR}/lxr-targets.cmake)
