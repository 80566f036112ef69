/* Words the errors for an unsound mix of plugins. */
#ifndef LXR_CONFIG_REMEDY_H
#define LXR_CONFIG_REMEDY_H

#include "config/resolved.h"
#include "config/text.h"

/* No listed plugin provides `capability`. `needer` is NULL for the core. Returns false. */
bool fail_need(struct resolved *resolved, const lxr_plugin *needer, struct list_word capability,
               lxr_error *error);

/* Two listed plugins both provide `capability`. Returns false. */
bool fail_clash(const struct resolved *resolved, const lxr_plugin *first, const lxr_plugin *second,
                struct list_word capability, lxr_error *error);

#endif
