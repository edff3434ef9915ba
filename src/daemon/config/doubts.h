/*
 * What a valid configuration may not do, though it seems to. Above all, a node must never look
 * keyed while it is open.
 */
#ifndef AODVD_DAEMON_CONFIG_DOUBTS_H
#define AODVD_DAEMON_CONFIG_DOUBTS_H

#include "daemon/config/settings.h"
#include "daemon/support/log.h"

/* Each text says what is amiss and what to do, with no capital and no period. */
void settings_each_doubt(const struct settings *settings,
                         void (*visit)(void *sink, const char *text), void *sink);
void settings_log_doubts(const struct settings *settings, struct log *log);

#endif
