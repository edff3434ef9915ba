/*
 * reverse, from Reverse AODV: the destination floods its answer as an R-RREQ, and
 * RREPs answer nothing. The engine handles any flooded reply: it passes on the first
 * copy, and keeps later ones as alternates.
 */
#include "policy/builtin.h"
#include "policy/lib/common.h"
#include "wire/numbers.h"

struct options {
    int64_t extra_ttl;
};

static const struct aodv_option options[] = {
    {"extra-ttl", INT_OPTION(extra_ttl, 0, 254), "2",
     "How much further an R-RREQ may go than the request came"},
    {NULL},
};

static const struct aodv_message_type messages[] = {{MSG_REVERSE_REQUEST, AODV_KIND_REPLY}, {0}};

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    if (msg->kind == AODV_KIND_REPLY && msg->type == AODV_RREP)
        return aodv_because(ctx, AODV_DROP, "only an R-RREQ answers a request");
    return AODV_ACCEPT;
}

static void flood(struct aodv_context *ctx, struct aodv_message *reply)
{
    const struct options *opt = aodv_options(ctx);
    const struct aodv_route *back = aodv_route(ctx, reply->origin);
    int64_t ttl = (back && !aodv_self(ctx)->literal ? back->hops : UINT8_MAX) + opt->extra_ttl;

    turn_into_flood(ctx, reply, MSG_REVERSE_REQUEST);
    reply->ttl = (uint8_t)MIN(ttl, aodv_self(ctx)->diameter);
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    if (msg->kind == AODV_KIND_REQUEST)
        msg->flags |= AODV_RREQ_DEST_ONLY;
    if (msg->kind == AODV_KIND_REPLY && msg->type == AODV_RREP && !relayed &&
        aodv_owns(ctx, msg->dest))
        flood(ctx, msg);
    return true;
}

const struct aodv_policy policy_reverse = {
    .abi = AODV_POLICY_ABI,
    .name = "reverse",
    .summary = "The destination floods its answer; the whole mesh must run this",
    .stage = AODV_STAGE_TRANSPORT,
    .messages = messages,
    .options = options,
    .options_size = sizeof(struct options),
    .receive = receive,
    .send = send,
};
