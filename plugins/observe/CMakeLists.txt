lxr_add_plugin(log log.c)
