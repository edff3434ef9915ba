/*
 * Words the engine's events for the log.
 */
#ifndef AODVD_DAEMON_MESH_EVENT_LOG_H
#define AODVD_DAEMON_MESH_EVENT_LOG_H

#include "core/engine/engine.h"
#include "daemon/support/log.h"

void log_event(struct log *log, const struct aodv_event *event);

#endif
