lxr_add_plugin(immix INTERNAL immix/immix.c immix/holes.c)
lxr_add_plugin(large INTERNAL large.c)
lxr_add_plugin(bump INTERNAL bump.c)
lxr_add_plugin(free-lists INTERNAL free-lists/free-lists.c free-lists/cells.c)
