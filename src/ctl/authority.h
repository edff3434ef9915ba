/*
 * The commands that make keys. They need no daemon, and never overwrite a secret.
 *
 * An authority is a folder: authority.key, mesh.key, the list `revoked`, and in
 * issued/ one certificate for each serial number.
 */
#ifndef AODVD_CTL_AUTHORITY_H
#define AODVD_CTL_AUTHORITY_H

#include "ctl/commands.h"

command_fn command_key_new, command_key_show, command_ca_new, command_ca_list, command_ca_issue,
    command_ca_revoke;

#endif
