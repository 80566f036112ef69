set(parts "syntax data control io mutation")

if(TARGET gc-scheme)
  lxr_add_script(scheme_libgc language.sh "${parts} space" $<TARGET_FILE:gc-scheme>)
  lxr_add_script(scheme_libgc_programs programs.sh $<TARGET_FILE:gc-scheme>)
endif()

set(scheme ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:lxr-scheme>)
set(conf ${PROJECT_SOURCE_DIR}/conf)
set(stress collector.triggers=stress)

lxr_add_script(scheme_language language.sh "${parts}" ${scheme})
lxr_add_script(scheme_errors errors.sh ${scheme})
lxr_add_script(scheme_space language.sh space ${scheme} LABELS slow)
lxr_add_script(scheme_installed installed.sh LABELS tooling)
lxr_add_script(scheme_verified language.sh "${parts}"
               env LXR_CONFIG=${conf}/debug.ini LXR_SET=${stress} ${scheme} LABELS slow)

foreach(collector lxr paper object-barrier immix copying)
  set(command env LXR_CONFIG=${conf}/${collector}.ini LXR_SET=${stress} ${scheme})
  lxr_add_script(scheme_${collector} language.sh "${parts}" ${command} LABELS slow)
  lxr_add_script(scheme_${collector}_programs programs.sh ${command} LABELS slow)
endforeach()
