lxr_add_plugin(field INTERNAL field.c)
lxr_add_plugin(object INTERNAL object.c)
