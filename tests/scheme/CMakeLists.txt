set(parts "syntax data control io mutation")

if(TARGET gc-scheme)
  lxr_add_script(scheme_libgc language.sh ${parts} $<TARGET_FILE:gc-scheme>)
  lxr_add_script(scheme_libgc_space language.sh space $<TARGET_FILE:gc-scheme>)
  lxr_add_script(scheme_libgc_programs programs.sh $<TARGET_FILE:gc-scheme>)
endif()

set(scheme ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:lxr-scheme>)

lxr_add_script(scheme_language language.sh ${parts} ${scheme})
lxr_add_script(scheme_errors errors.sh ${scheme} LABELS slow)
lxr_add_script(scheme_space language.sh space ${scheme} LABELS slow)
lxr_add_script(scheme_installed installed.sh LABELS tooling)
lxr_add_script(scheme_debug stressed.sh debug ${parts} ${scheme})
foreach(collector lxr paper object-barrier immix copying)
  lxr_add_script(scheme_${collector} stressed.sh ${collector} ${parts} ${scheme} LABELS slow)
endforeach()
