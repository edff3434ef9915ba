/*
 * Loads policies from shared objects, and refuses any that another user could replace.
 */
#ifndef AODVD_DAEMON_CONFIG_PLUGIN_H
#define AODVD_DAEMON_CONFIG_PLUGIN_H

#include "base/option.h"

/*
 * Loads a shared object and returns its policy. It is never unloaded: the
 * engine's blacklist and events may name the policy after a reload has dropped it.
 */
const struct aodv_policy *plugin_load(const char *path, struct aodv_text *error);

#endif
