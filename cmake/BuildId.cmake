# The build id ties internal plugins to the library: it is a digest of every source that they are
# compiled with or link. Code reaches it through a symbol and not a literal, so a new id costs a
# relink, and no reconfiguring.
set(generated ${PROJECT_BINARY_DIR}/generated)

file(GLOB_RECURSE id_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
     core/*.[ch] plugins/lib/*.[ch])
list(FILTER id_sources EXCLUDE REGEX "^core/config/")
file(CONFIGURE OUTPUT ${generated}/build_id_inputs.cmake CONTENT [[
set(settings "@PROJECT_VERSION@ @LXR_YIELD_POINTS@")
set(sources "@id_sources@")
]] @ONLY)
list(TRANSFORM id_sources PREPEND ${PROJECT_SOURCE_DIR}/)

# This header defines LXR_BUILD_ID as a literal. Whatever includes it is compiled for each new id.
set(LXR_BUILD_ID_LITERAL ${generated}/build_id_literal.h)
set(id_script ${CMAKE_CURRENT_LIST_DIR}/write_build_id.cmake)
set(write_id ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DOUTPUT=${LXR_BUILD_ID_LITERAL}
    -DINPUTS=${generated}/build_id_inputs.cmake -P ${id_script})
add_custom_command(OUTPUT ${LXR_BUILD_ID_LITERAL} COMMAND ${write_id} VERBATIM
                   DEPENDS ${id_sources} ${id_script} ${generated}/build_id_inputs.cmake)
if(NOT EXISTS ${LXR_BUILD_ID_LITERAL})
  execute_process(COMMAND ${write_id} COMMAND_ERROR_IS_FATAL ANY) # linters run without a build
endif()

configure_file(cmake/build_id.h.in ${generated}/build_id.h @ONLY)
file(CONFIGURE OUTPUT ${generated}/build_id.c CONTENT [[
#include "build_id_literal.h"
const char current_build_id[] = LXR_BUILD_ID;
]])
add_library(lxr_build_id STATIC ${generated}/build_id.c ${LXR_BUILD_ID_LITERAL})
target_include_directories(lxr_build_id INTERFACE ${generated})
