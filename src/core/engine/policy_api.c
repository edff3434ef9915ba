/* The functions of aodvd/policy.h that take a context. */
#include "base/siphash.h"
#include "core/engine/flows.h"
#include "core/engine/input.h"
#include "core/engine/samples.h"
#include "core/hooks/event_queue.h"
#include "core/link/cost.h"
#include "core/link/liveness.h"
#include "core/link/output.h"
#include "core/link/pace.h"
#include "core/link/round_trip.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/protocol/discovery.h"
#include "core/protocol/offers.h"
#include "core/protocol/rreq_send.h"
#include "core/tables/blacklist.h"
#include "core/tables/findings.h"
#include "core/tables/pins.h"
#include "core/tables/routes.h"
#include "core/tables/searches.h"

#include <endian.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *aodv_state(struct aodv_context *ctx)
{
    return ctx->state;
}

const void *aodv_options(const struct aodv_context *ctx)
{
    return ctx->options;
}

aodv_time aodv_now(const struct aodv_context *ctx)
{
    return ctx->node->now;
}

const struct aodv_self *aodv_self(const struct aodv_context *ctx)
{
    return &ctx->node->self;
}

aodv_time aodv_wait(const struct aodv_context *ctx, aodv_time at_least, unsigned hops)
{
    return timing_wait(ctx->node, at_least, hops);
}

bool aodv_owns(const struct aodv_context *ctx, struct aodv_addr addr)
{
    return node_owns(ctx->node, addr);
}

void aodv_random(struct aodv_context *ctx, void *bytes, size_t size)
{
    ctx->node->host.random(ctx->node->user, bytes, size);
}

const uint8_t *aodv_secret(const struct aodv_context *ctx, const char *name, size_t index,
                           size_t *size)
{
    const struct aodv_config *config = &ctx->node->config;

    for (size_t i = 0; i < config->secret_count; i++) {
        if (strcmp(config->secrets[i].name, name) == 0 && index-- == 0) {
            *size = config->secrets[i].size;
            return config->secrets[i].data;
        }
    }
    *size = 0;
    return NULL;
}

const struct aodv_route *aodv_route(struct aodv_context *ctx, struct aodv_addr dest)
{
    const struct route *route = route_find(ctx->node, dest);

    if (!route)
        return NULL;
    ctx->route = (struct aodv_route){
        .dest = dest,
        .next_hop = route->link.addr,
        .hops = route->metric.hops,
        .valid = route->via,
        .in_use = route->via && route_in_use(ctx->node, route),
        .doubted = route->doubted,
        .has_seq = route->doubted ? route->has_trusted_seq : route->has_seq,
        .seq = route->doubted ? route->trusted_seq : route->seq,
    };
    return &ctx->route;
}

const struct aodv_neighbor *aodv_neighbor(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct neighbor *neighbor = neighbor_find_addr(ctx->node, addr);

    if (!neighbor || neighbor->state != NEIGHBOR_UP)
        return NULL;
    ctx->neighbor = (struct aodv_neighbor){
        .addr = addr,
        .patience = 2 * round_trip_timeout(ctx->node, neighbor),
        .checks = neighbor->acks.sent,
        .checks_lost = neighbor->acks.lost,
        .thrift = pace_thrift(neighbor),
        .silent = neighbor->checking && neighbor->retried,
        .cost = neighbor->cost,
        .loss = cost_frame_loss(ctx->node, neighbor),
        .retries = neighbor->radio.reports,
    };
    return &ctx->neighbor;
}

const struct aodv_search *aodv_search(struct aodv_context *ctx, struct aodv_addr origin,
                                      struct aodv_addr dest)
{
    const struct aodv_search *search = search_find(ctx->node, origin, dest);

    if (!search)
        return NULL;
    ctx->search = *search;
    return &ctx->search;
}

unsigned aodv_traits(const struct aodv_context *ctx, const struct aodv_message *msg)
{
    return policies_traits(ctx->node, msg);
}

bool aodv_seen(struct aodv_context *ctx, const struct aodv_message *msg)
{
    return seen_contains(ctx->node, msg);
}

uint64_t aodv_flow_packets(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    if (ctx->node->interface_count == 0)
        return 0;
    return flow_packets(ctx->node, &(struct aodv_flow_key){source, dest});
}

const struct aodv_sample *aodv_flow_samples(struct aodv_context *ctx, struct aodv_addr source,
                                            struct aodv_addr dest, size_t *count)
{
    samples_read(ctx->node);
    return samples_of(ctx->node, &(struct aodv_flow_key){source, dest}, count);
}

void aodv_flow_secret(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest,
                      const uint8_t secret[AODV_KEY_SIZE])
{
    if (ctx->node->self.takes_samples && ctx->node->host.set_flow_secret)
        ctx->node->host.set_flow_secret(ctx->node->user, &(struct aodv_flow_key){source, dest},
                                        secret);
}

struct aodv_addr aodv_pinned(struct aodv_context *ctx, struct aodv_addr source,
                             struct aodv_addr dest)
{
    const struct pin *pin = pin_find(ctx->node, &(struct aodv_flow_key){source, dest});

    return pin ? pin->via->link.addr : ADDR_NONE;
}

bool aodv_pin(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest,
              struct aodv_addr next_hop)
{
    struct aodv_flow_key flow = {source, dest};
    struct neighbor *via = neighbor_find_addr(ctx->node, next_hop);
    struct pin *pin = pin_find(ctx->node, &flow);

    if (!aodv_addr_is_set(next_hop)) {
        if (pin) {
            flow_pass_over(ctx->node, &flow);
            pin_remove(ctx->node, pin);
        }
        return true;
    }
    if (!via || via->state != NEIGHBOR_UP || !node_may_seek(ctx->node, dest) ||
        !pin_set(ctx->node, &flow, via))
        return false;
    discovery_pinned(ctx->node, &flow, next_hop);
    return true;
}

size_t aodv_link_address(const struct aodv_context *ctx, unsigned interface,
                         uint8_t address[AODV_MAX_LINK_ADDRESS])
{
    const struct aodv_interface *known = node_interface(ctx->node, interface);

    if (!known)
        return 0;
    memcpy(address, known->link_address, known->link_address_size);
    return known->link_address_size;
}

void aodv_fix_link_address(struct aodv_context *ctx, struct aodv_addr neighbor, unsigned interface,
                           const uint8_t *address, size_t size)
{
    if (ctx->node->host.fix_link_address && node_interface(ctx->node, interface))
        ctx->node->host.fix_link_address(
            ctx->node->user, (struct aodv_next_hop){neighbor, interface}, address, size);
}

uint64_t aodv_hash(const uint8_t key[AODV_KEY_SIZE], const void *bytes, size_t size)
{
    uint64_t words[2];

    memcpy(words, key, sizeof words);
    return siphash((struct siphash_secret){{le64toh(words[0]), le64toh(words[1])}}, bytes, size);
}

size_t aodv_convicted(struct aodv_context *ctx, struct aodv_addr *addrs, size_t max)
{
    return blacklist_convicted(ctx->node, addrs, max);
}

void aodv_compose(struct aodv_context *ctx, struct aodv_message *msg, uint8_t type)
{
    output_compose(ctx->node, msg, type);
}

/* A policy's check of a way around may take another path than the reroute's own request did. A
 * relay there that sends data to this node would keep its route, and refuse a plain request. */
static bool is_part_of_reroute(const struct aodv_node *node, const struct aodv_message *msg)
{
    const struct discovery *discovery = msg->type == AODV_RREQ && node_owns(node, msg->origin)
                                            ? discovery_find(node, msg->dest)
                                            : NULL;

    return discovery && discovery->purpose == DISCOVER_REROUTE;
}

void aodv_send(struct aodv_context *ctx, const struct aodv_message *msg,
               const struct aodv_message *relayed)
{
    struct aodv_message copy = *msg;

    copy.kind = policies_kind(ctx->node, msg);
    if (is_part_of_reroute(ctx->node, msg))
        rreq_mark_reroute(&copy);
    output_send(ctx->node, &copy, (struct cause){.relayed = relayed});
}

void aodv_redeliver(struct aodv_context *ctx, const struct aodv_message *msg)
{
    aodv_redeliver_after(ctx, msg, 0);
}

void aodv_redeliver_after(struct aodv_context *ctx, const struct aodv_message *msg, aodv_time held)
{
    event_queue_add_message(ctx->node, msg, held);
}

void aodv_postpone(struct aodv_context *ctx, const struct aodv_message *msg, aodv_time delay)
{
    if (input_postpone(ctx, msg, delay))
        policies_note_postponed(ctx->node);
}

void aodv_settle(struct aodv_context *ctx, struct aodv_addr neighbor, struct aodv_addr dest,
                 enum aodv_verdict verdict)
{
    offers_settle(ctx->node, neighbor, dest, ctx->bit, verdict);
}

void aodv_refresh(struct aodv_context *ctx, struct aodv_addr dest)
{
    if (node_may_seek(ctx->node, dest))
        discovery_refresh(ctx->node, dest);
}

void aodv_note_round_trip(struct aodv_context *ctx, aodv_time took)
{
    timing_note_exchange(ctx->node, took);
}

void aodv_discovery_wait(struct aodv_context *ctx, struct aodv_addr dest, aodv_time wait)
{
    discovery_wait(ctx->node, dest, wait);
}

void aodv_convict(struct aodv_context *ctx, struct aodv_addr neighbor, aodv_time period,
                  const char *evidence, ...)
{
    struct aodv_text text;
    va_list args;

    va_start(args, evidence);
    vsnprintf(text.text, sizeof text.text, evidence, args);
    va_end(args);
    if (blacklist_convict(ctx->node, neighbor, ctx->policy->name, period, text.text))
        link_lose_all(ctx->node, neighbor, "blacklisted");
}

void aodv_bar_replies(struct aodv_context *ctx, struct aodv_addr node, aodv_time period,
                      const char *evidence)
{
    if (blacklist_bar_replies(ctx->node, node, ctx->policy->name, period, evidence))
        link_lose_all(ctx->node, node, "blacklisted");
}

enum aodv_verdict aodv_because(struct aodv_context *ctx, enum aodv_verdict verdict,
                               const char *reason, ...)
{
    struct aodv_text *text = policies_reason(ctx->node);
    va_list args;

    va_start(args, reason);
    vsnprintf(text->text, sizeof text->text, reason, args);
    va_end(args);
    return verdict;
}

void aodv_report_avoiding(struct aodv_context *ctx, struct aodv_addr neighbor,
                          struct aodv_addr dest, aodv_time period, const char *reason)
{
    aodv_note_finding(ctx, &(struct aodv_finding){AODV_FINDING_AVOIDED, neighbor, period}, reason);
    ctx->node->host.event(ctx->node->user, &(struct aodv_event){.type = AODV_EVENT_AVOID,
                                                                .subject = dest,
                                                                .via = neighbor,
                                                                .duration = period,
                                                                .policy = ctx->policy->name,
                                                                .text = reason});
}

void aodv_note_finding(struct aodv_context *ctx, const struct aodv_finding *finding,
                       const char *text)
{
    finding_note(ctx->node, finding, ctx->policy->name, text);
}

void aodv_note_loss(struct aodv_context *ctx, struct aodv_addr dest, double share)
{
    struct route *route = route_find(ctx->node, dest);

    if (route) {
        route->has_loss = true;
        route->loss = (float)share;
    }
}

void aodv_log(struct aodv_context *ctx, const char *text, ...)
{
    struct aodv_text line;
    va_list args;

    va_start(args, text);
    vsnprintf(line.text, sizeof line.text, text, args);
    va_end(args);
    if (ctx->node->interface_count > 0)
        ctx->node->host.event(ctx->node->user, &(struct aodv_event){.type = AODV_EVENT_NOTICE,
                                                                    .policy = ctx->policy->name,
                                                                    .text = line.text});
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct aodv_context *ctx = CONTAINER_OF(timer, struct aodv_context, timer);

    if (node->interface_count == 0)
        timer_set(&node->timers, timer, node->now + AODV_SECOND, on_timer);
    else if (ctx->policy->timer)
        ctx->policy->timer(ctx);
}

/* Never for this very instant, or a policy could keep the engine from returning. */
void aodv_wake(struct aodv_context *ctx, aodv_time when)
{
    if (when != AODV_NEVER)
        timer_hasten(&ctx->node->timers, &ctx->timer, MAX(when, ctx->node->now + 1), on_timer);
}

struct aodv_table *aodv_table_new(struct aodv_context *ctx, size_t key_size, size_t entry_size,
                                  size_t limit)
{
    struct policy_table *owned = malloc(sizeof *owned);

    if (!owned)
        return NULL;
    node_table_init(ctx->node, &owned->table, key_size, entry_size, limit);
    LIST_INSERT_HEAD(&ctx->tables, owned, entry);
    return &owned->table;
}
