pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)

# lxr_add_test(NAME SOURCE... [LIBRARIES target...] [LABELS label...]) builds the Check program
# test_NAME. Its sources define `Suite *test_suite(void)`.
function(lxr_add_test name)
  cmake_parse_arguments(arg "" "" "LIBRARIES;LABELS" ${ARGN})
  add_executable(test_${name} ${arg_UNPARSED_ARGUMENTS})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE lxr_test_main ${arg_LIBRARIES})
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS "${arg_LABELS}" TIMEOUT 600)
endfunction()

# lxr_add_script(NAME FILE ARG... [LABELS label...]) runs a shell or Python script as a test, with
# SOURCE_DIR and BUILD_DIR in its environment.
find_program(LXR_PYTHON python3 REQUIRED)
function(lxr_add_script name file)
  cmake_parse_arguments(arg "" "" "LABELS" ${ARGN})
  set(interpreter bash)
  if(file MATCHES "\\.py$")
    set(interpreter ${LXR_PYTHON} -B)
  endif()
  add_test(NAME ${name}
           COMMAND ${interpreter} ${CMAKE_CURRENT_SOURCE_DIR}/${file} ${arg_UNPARSED_ARGUMENTS})
  set_tests_properties(${name} PROPERTIES LABELS "${arg_LABELS}" TIMEOUT 600
                       ENVIRONMENT "SOURCE_DIR=${PROJECT_SOURCE_DIR};BUILD_DIR=${PROJECT_BINARY_DIR}")
endfunction()

add_library(lxr_test_main STATIC support/main.c)
target_include_directories(lxr_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lxr_test_main PUBLIC PkgConfig::CHECK lxr_headers Threads::Threads)
target_compile_definitions(lxr_test_main PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           BUILD_DIR="${PROJECT_BINARY_DIR}")

# Every folder with a CMakeLists.txt is a group of tests.
file(GLOB groups CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(group ${groups})
  get_filename_component(folder ${group} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
