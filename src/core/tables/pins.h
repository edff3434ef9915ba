/*
 * A pin sends one flow to one neighbor, whatever the route to its destination says. Routes go by
 * destination alone, so without pins two sources that trust different relays could not both have
 * their way. Policies make pins; the engine ends one when its link is lost or its flow is idle.
 */
#ifndef AODVD_CORE_TABLES_PINS_H
#define AODVD_CORE_TABLES_PINS_H

#include "core/tables/neighbors.h"

extern const struct module pins_module;

struct pin {
    struct aodv_flow_key flow;
    struct neighbor *via;
    aodv_time used_at;
};

struct aodv_table *pins_table(const struct aodv_node *node);
struct pin *pin_find(const struct aodv_node *node, const struct aodv_flow_key *flow);
/* False if there is no room. */
bool pin_set(struct aodv_node *node, const struct aodv_flow_key *flow, struct neighbor *via);
void pin_remove(struct aodv_node *node, struct pin *pin);
void pins_remove_through(struct aodv_node *node, const struct neighbor *via);
/* Sets or removes all pins in the host. */
void pins_export(struct aodv_node *node, bool set);

#endif
