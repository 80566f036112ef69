# `lxr report` and `lxr replay`, the only parts of the project that need libbabeltrace2.
pkg_check_modules(BABELTRACE QUIET IMPORTED_TARGET GLOBAL babeltrace2)
if(NOT BABELTRACE_FOUND)
  message(STATUS "lxr: no `lxr report`; it needs libbabeltrace2 (libbabeltrace2-dev)")
  target_sources(lxr_command PRIVATE unavailable.c)
  return()
endif()

# embed_page(SYMBOL FILE...) appends to `arrays` a C string with the text of those files of page/.
function(embed_page symbol)
  set(bytes "")
  foreach(name ${ARGN})
    file(READ page/${name} hex HEX)
    string(REGEX REPLACE ".." "'\\\\x\\0'," characters "${hex}")
    string(APPEND bytes "${characters}\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/${name})
  endforeach()
  set(arrays "${arrays}static const char ${symbol}[] = {\n${bytes}0};\n" PARENT_SCOPE)
endfunction()

set(arrays "")
embed_page(page_head head.html)
embed_page(page_style style.css)
embed_page(page_body body.html)
embed_page(page_script data.js draw.js lanes.js timeline.js charts.js tables.js main.js)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/page_files.h CONTENT "@arrays@" @ONLY)

target_sources(lxr_command PRIVATE command.c decode.c findings.c folders.c guard.c html.c
               idle_triggers.c ledger.c
               overview.c perfetto.c reader.c recorded_config.c sites.c summary.c tally.c text.c
               text_memory.c trace.c window.c ../replay/command.c ../replay/player.c)
target_link_libraries(lxr_command PRIVATE PkgConfig::BABELTRACE)
if(YAJL_FOUND)
  target_sources(lxr_command PRIVATE figures_json.c)
else()
  target_sources(lxr_command PRIVATE no_json.c)
endif()
