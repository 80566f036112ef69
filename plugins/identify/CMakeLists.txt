lxr_add_plugin(rc INTERNAL rc/rc.c rc/roots.c rc/trial.c rc/increment.c rc/deferring.c
               rc/lazy_increment.c rc/decrement.c)
lxr_add_plugin(satb INTERNAL satb/satb.c satb/roots.c satb/marking.c satb/special_types.c
               satb/ending.c satb/sweeping.c)
lxr_add_plugin(mark INTERNAL mark.c)
lxr_add_plugin(sticky INTERNAL sticky.c)
