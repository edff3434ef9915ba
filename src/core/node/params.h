/*
 * The [aodv] section of the config: the parameters of RFC 3561, and the choices that it leaves
 * open.
 */
#ifndef AODVD_CORE_NODE_PARAMS_H
#define AODVD_CORE_NODE_PARAMS_H

#include "base/option.h"

enum aodv_hello_mode { AODV_HELLO_ACTIVE, AODV_HELLO_ALWAYS, AODV_HELLO_NEVER };
enum aodv_metric { AODV_METRIC_HOPS, AODV_METRIC_COST };
enum aodv_reboot_mode { AODV_REBOOT_REJOIN, AODV_REBOOT_WAIT };

struct aodv_params {
    /* RFC 3561 section 10 */
    aodv_time active_route_timeout, blacklist_timeout, delete_period, hello_interval;
    aodv_time my_route_timeout, net_traversal_time, next_hop_wait, node_traversal_time;
    aodv_time path_discovery_time;
    int64_t allowed_hello_loss, local_add_ttl, max_repair_ttl, min_repair_ttl, net_diameter;
    int64_t rerr_ratelimit, rreq_retries, rreq_ratelimit, timeout_buffer;
    int64_t ttl_start, ttl_increment, ttl_threshold;

    /* Choices that the RFC leaves open */
    int64_t hello;  /* enum aodv_hello_mode */
    int64_t metric; /* enum aodv_metric */
    int64_t reboot; /* enum aodv_reboot_mode */
    bool destination_only, gratuitous_reply, local_repair, reply_ack, adaptive_timeouts;
    aodv_time broadcast_jitter, link_check_interval;
};

extern const struct aodv_option aodv_param_options[];

/* Works out the parameters that were left to their formulas, and checks that all agree. */
bool params_finish(struct aodv_params *params, struct aodv_text *error);

#endif
