/* Validates the vtable of a plugin that was written against the internal headers. */
#ifndef LXR_VTABLE_CHECK_H
#define LXR_VTABLE_CHECK_H

#include <lxr/plugin.h>

/* The name of a required member that the vtable lacks, or NULL. `plugin->build` must already be
 * known to equal LXR_BUILD_ID, and `plugin->vtable` not to be NULL. */
const char *internal_vtable_gap(const lxr_plugin *plugin);

#endif
