/*
 * The running policies of a node, and the calls to their hooks.
 */
#ifndef AODVD_CORE_HOOKS_POLICIES_H
#define AODVD_CORE_HOOKS_POLICIES_H

#include "core/node/node.h"

extern const struct module policies_module;

struct aodv_context {
    struct aodv_node *node;
    const struct aodv_policy *policy, *source; /* as in struct aodv_policy_config */
    const void *options;
    uint32_t bit; /* for sets of policies */
    bool is_new;  /* the last policies_replace() added it */
    struct timer timer;
    LIST_HEAD(, policy_table) tables;
    /* What the queries of aodvd/policy.h return. */
    struct aodv_route route;
    struct aodv_neighbor neighbor;
    struct aodv_search search;
    max_align_t state[];
};

struct policy_table {
    LIST_ENTRY(policy_table) entry;
    struct aodv_table table;
};

/* Makes the running policies those of the node's config, whose options they then point into, and
 * configures the new ones. On failure nothing has changed. */
bool policies_replace(struct aodv_node *node, struct aodv_text *error);
/* Configures the others. */
bool policies_configure(struct aodv_node *node, struct aodv_text *error);
/* Drops expired entries from their tables. It sets no timer, so that an idle node sleeps. */
void policies_prune(struct aodv_node *node);

size_t policies_count(const struct aodv_node *node);
/* In the order in which they receive. */
struct aodv_context *policies_at(const struct aodv_node *node, size_t index);
/* Whether a policy wants every data packet. The host then gets no routes. */
bool policies_inspect_packets(const struct aodv_node *node);
bool policies_test_replies(const struct aodv_node *node);

bool policies_own(const struct aodv_node *node, uint8_t type);
enum aodv_kind policies_kind(const struct aodv_node *node, const struct aodv_message *msg);
/* A set of enum aodv_trait: those of the wire format, and those that the policies declare. */
unsigned policies_traits(const struct aodv_node *node, const struct aodv_message *msg);

/* Why a message goes out. Both are NULL if this node sends it of its own accord. */
struct cause {
    const struct aodv_message *relayed;  /* the message that it passes on */
    const struct aodv_message *answered; /* the request that it answers as the destination */
};

#define NO_CAUSE ((struct cause){0})

bool policies_admit(struct aodv_node *node, const struct aodv_message *msg);
/* Asks the policies from index `first` on, and adds those that doubt the message to the set. */
enum aodv_verdict policies_judge(struct aodv_node *node, struct aodv_message *msg, size_t first,
                                 uint32_t *doubters);
/* Within `receive`: the policies that have doubted the message so far. */
uint32_t policies_doubters(const struct aodv_node *node);
/* Within `receive`: where the reason for the verdict goes. */
struct aodv_text *policies_reason(struct aodv_node *node);
/* Within `receive`: the message will come again. */
void policies_note_postponed(struct aodv_node *node);
bool policies_send(struct aodv_node *node, struct aodv_message *msg, struct cause cause);
void policies_seal(struct aodv_node *node, struct aodv_message *msg);
bool policies_pass_packet(struct aodv_node *node, const struct aodv_packet *packet);
bool policies_want_events(const struct aodv_node *node);
void policies_event(struct aodv_node *node, const struct aodv_event *event);

#endif
