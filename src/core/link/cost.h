/*
 * What a link loses, and the cost that follows from that and from its speed.
 *
 * A link layer that repeats lost unicasts hides its loss from them, but spends airtime on it. So
 * there are two figures. Broadcasts show the loss of single *tries*, and unicasts the loss of whole
 * *frames*, which is what the data suffers. A link that has not been measured is taken to be like
 * the others on its interface, and so is one whose samples differ from them by no more than chance.
 * Else, in a mesh where all links lose 10%, routes would wander after lucky ones.
 */
#ifndef AODVD_CORE_LINK_COST_H
#define AODVD_CORE_LINK_COST_H

#include "core/tables/neighbors.h"

extern const struct module norms_module;

/* Each of these updates neighbor->cost. */
void cost_update(struct aodv_node *node, struct neighbor *neighbor);
void cost_note_beacon(struct aodv_node *node, struct neighbor *from, const struct beacon *beacon);
void cost_note_report(struct aodv_node *node, struct neighbor *from,
                      const struct link_report *report);
/* Unicasts to the neighbor: so many went unanswered, and then one was answered or none was. */
void cost_note_exchanges(struct aodv_node *node, struct neighbor *neighbor, unsigned unanswered,
                         bool answered);
void cost_note_radio(struct aodv_node *node, struct neighbor *neighbor,
                     const struct aodv_link_report *report);

/* For this node's next broadcast on an interface, and for a check of one link. */
struct beacon cost_next_beacon(struct aodv_node *node, unsigned interface);
struct link_report cost_report(const struct aodv_node *node, const struct neighbor *neighbor);

/* The share of data frames that the link loses, and of single tries. */
double cost_frame_loss(const struct aodv_node *node, const struct neighbor *neighbor);
double cost_try_loss(const struct aodv_node *node, const struct neighbor *neighbor);
/* How many frames those figures rest on. */
double cost_samples(const struct aodv_node *node, const struct neighbor *neighbor);
/* The link costs no more than this, even if its samples have been lucky. With none, that is a lot.
 */
uint32_t cost_at_worst(const struct aodv_node *node, const struct neighbor *neighbor);
/* What it would cost if it lost nothing. */
uint32_t cost_of_speed(const struct aodv_node *node, const struct neighbor *neighbor);
/* The factor by which its likeliest loss raises that. */
double cost_of_loss(const struct aodv_node *node, const struct neighbor *neighbor);
/* The cost of a link that is as fast as the best that either end of this one has, and loses
 * nothing. */
uint32_t cost_of_clean_link(const struct aodv_node *node, const struct neighbor *neighbor);
/* The same, if it loses as much as their links usually do. */
uint32_t cost_of_usual_link(const struct aodv_node *node, const struct neighbor *neighbor);

#endif
