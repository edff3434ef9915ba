/*
 * The ports of one mesh, one for each interface that the settings name. Decides which of them can
 * be active, and hands what they hear to the engine.
 */
#ifndef AODVD_DAEMON_MESH_PORTS_H
#define AODVD_DAEMON_MESH_PORTS_H

#include "daemon/mesh/attachment.h"
#include "daemon/mesh/port.h"
#include "daemon/mesh/saved_sysctls.h"
#include "daemon/mesh/survey.h"

struct ports {
    struct aodv_node *node;
    const char *state_dir;
    struct port_shared shared;
    struct port *list[AODV_MAX_INTERFACES]; /* in the order of the settings */
    size_t count;
    struct attachment attachment;
    struct saved_sysctls saved; /* as last stored */
    int64_t oversize_datagrams;
};

void ports_init(struct ports *ports, enum family family, const char *state_dir,
                const struct settings *settings, struct log *log, struct event_base *base);
/* Gives the ports their engine, which must happen before the first ports_update(). */
void ports_connect(struct ports *ports, struct aodv_node *node);
/* Frees every port, and restores the sysctls. */
void ports_close(struct ports *ports);

/* The steps of a refresh, in their order. */

/* Adds and frees ports until there is one for each configured name, and for each interface that a
 * pattern matches. Returns 0 or -ENOMEM. */
int ports_match_settings(struct ports *ports);
/* Activates the ports that can route, and returns the exit status of the last that failed. While
 * `starting`, the first failure ends the call. Later that port waits, and the rest go on. */
int ports_update(struct ports *ports, const struct survey *survey, bool starting,
                 struct aodv_text *error);
/* Records the sysctls' original values, for the run after a crash. */
void ports_save_sysctls(struct ports *ports);
/* Brings `attachment` up to date, and tells the engine what is new. */
void ports_attach(struct ports *ports, const struct survey *survey);

/* As send in struct aodv_host. A broadcast also goes to each of the `peers`. */
void ports_send(struct ports *ports, const struct aodv_datagram *datagram);

/* Has each active port look for broadcasts from its own address, where nothing else does. */
void ports_watch_broadcasts(struct ports *ports);
/* Fits each port's ARP to how long its neighbors take to answer. Cheap unless that has changed. */
void ports_pace_arp(struct ports *ports, aodv_time now);

/* The active port on a link, or NULL. */
struct port *ports_find(const struct ports *ports, unsigned link);
/* Why the first port is not active. */
const char *ports_trouble(const struct ports *ports);

#endif
