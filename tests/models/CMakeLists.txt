# Promela models of the collector's protocols. They do not depend on how it is built.
foreach(model callbacks counting logging reclaiming)
  lxr_add_script(models_${model} check.sh ${model} LABELS tooling)
endforeach()
