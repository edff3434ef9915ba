/*
 * Checks the names of sections and keys, and says what a wrong one was probably meant to be.
 */
#ifndef AODVD_DAEMON_CONFIG_NAMES_H
#define AODVD_DAEMON_CONFIG_NAMES_H

#include "daemon/config/conffile.h"

/* Passes every entry in a policy's section: those can be checked only once plugins are loaded. */
bool names_check(const struct conf_entry *entry, struct conf_error *error);
/* Words the error, and returns false. `options` are those of the entry's section, or NULL. */
bool names_unknown_key(const struct conf_entry *entry, const struct aodv_option *options,
                       struct conf_error *error);
/* NAME for [policy.NAME], and NULL for any other section. */
const char *names_policy_of_section(const char *section);

#endif
