/*
 * The commands that talk to the daemon. `args` has as many words as the table in
 * main.c allows, and then NULL.
 */
#ifndef AODVD_CTL_COMMANDS_H
#define AODVD_CTL_COMMANDS_H

#include "ctl/ctl.h"

typedef int command_fn(struct ctl *ctl, char **args);

command_fn command_status, command_routes, command_neighbors, command_blacklist,
    command_blacklist_add, command_blacklist_remove, command_discover, command_monitor,
    command_health, command_trace, command_avoided, command_reload, command_speed, command_metrics,
    command_netjson;

#endif
