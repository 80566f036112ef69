lxr_add_plugin(log log.c)
lxr_add_plugin(verify INTERNAL verify/verify.c verify/callbacks.c verify/retrace.c
               verify/untagged.c)
