# `./dev mutants` runs the faults. This only checks that they still fit the source.
lxr_add_script(mutants_apply mutants.py --check LABELS tooling)
