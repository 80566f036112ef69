lxr_add_plugin(young-evac INTERNAL young-evac/copy_loop.c young-evac/young-evac.c)
lxr_add_plugin(mature-evac INTERNAL mature-evac/mature-evac.c mature-evac/sets.c mature-evac/moving.c)
lxr_add_plugin(defrag INTERNAL defrag.c)
