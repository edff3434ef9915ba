#include "core/hooks/policies.h"

#include "core/hooks/abi.h"
#include "core/node/addresses.h"
#include "wire/traits.h"

#include <stdlib.h>

/* Policies may send from their `send` hooks, but not without end. */
#define MAX_SEND_DEPTH 4

struct policies {
    struct aodv_context *list[AODV_MAX_POLICIES];
    size_t count;
    bool inspecting;
    aodv_time pruned_at; /* their tables */
    unsigned send_depth;
    struct aodv_text reason;
    uint32_t doubters;
    bool postponed;
};

static struct aodv_context *context_new(struct aodv_node *node,
                                        const struct aodv_policy_config *use)
{
    struct aodv_context *ctx = calloc(1, sizeof *ctx + use->policy->state_size);

    if (ctx) {
        ctx->node = node;
        ctx->policy = use->policy;
        ctx->source = use->source;
        ctx->options = use->options;
    }
    return ctx;
}

static void context_free(struct aodv_context *ctx)
{
    if (ctx->policy->stop)
        ctx->policy->stop(ctx);
    timer_cancel(&ctx->node->timers, &ctx->timer);
    for (struct policy_table *owned = LIST_FIRST(&ctx->tables), *next; owned; owned = next) {
        next = LIST_NEXT(owned, entry);
        table_clear(&owned->table);
        free(owned);
    }
    free(ctx);
}

static void stop(struct aodv_node *node)
{
    while (node->policies->count > 0)
        context_free(node->policies->list[--node->policies->count]);
}

const struct module policies_module = {MODULE_STATE(policies), .stop = stop};

void policies_prune(struct aodv_node *node)
{
    struct policy_table *owned;

    if (node->now - node->policies->pruned_at < AODV_SECOND)
        return;
    node->policies->pruned_at = node->now;
    for (size_t i = 0; i < node->policies->count; i++)
        LIST_FOREACH(owned, &node->policies->list[i]->tables, entry)
            table_prune(&owned->table);
}

static struct aodv_context *context_of(struct aodv_context *const *list, size_t count,
                                       const struct aodv_policy *source)
{
    for (size_t i = 0; i < count; i++)
        if (list[i]->source == source)
            return list[i];
    return NULL;
}

static bool configure(struct aodv_context *ctx, struct aodv_text *error)
{
    const char *problem = ctx->policy->configure ? ctx->policy->configure(ctx) : NULL;

    return !problem || text_fail(error, "policy %s: %s", ctx->policy->name, problem);
}

bool policies_replace(struct aodv_node *node, struct aodv_text *error)
{
    const struct aodv_config *config = &node->config;
    struct aodv_context *list[AODV_MAX_POLICIES];
    struct aodv_context *added[AODV_MAX_POLICIES] = {0};
    struct aodv_context *dropped[AODV_MAX_POLICIES] = {0};
    size_t count = config->policy_count;
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++) {
        list[i] =
            context_of(node->policies->list, node->policies->count, config->policies[i].source);
        if (list[i])
            continue;
        list[i] = added[i] = context_new(node, &config->policies[i]);
        /* Before it joins: no hook may run without what `configure` allocates. */
        ok = added[i] && configure(added[i], error);
        if (!added[i])
            text_fail(error, "out of memory");
    }
    if (!ok) {
        for (size_t i = 0; i < count; i++)
            if (added[i])
                context_free(added[i]);
        return false;
    }
    for (size_t i = 0; i < node->policies->count; i++)
        if (!context_of(list, count, node->policies->list[i]->source))
            dropped[i] = node->policies->list[i];
    node->policies->inspecting = false;
    for (size_t i = 0; i < count; i++) {
        node->policies->list[i] = list[i];
        node->policies->inspecting |= list[i]->policy->packet || list[i]->policy->forward;
        list[i]->policy = config->policies[i].policy;
        list[i]->options = config->policies[i].options;
        list[i]->is_new = added[i];
        list[i]->bit = UINT32_C(1) << i;
    }
    node->policies->count = count;
    for (size_t i = 0; i < AODV_MAX_POLICIES; i++)
        if (dropped[i])
            context_free(dropped[i]);
    return true;
}

bool policies_configure(struct aodv_node *node, struct aodv_text *error)
{
    bool ok = true;

    for (size_t i = 0; i < node->policies->count; i++)
        if (!node->policies->list[i]->is_new)
            ok &= configure(node->policies->list[i], error);
    return ok;
}

size_t policies_count(const struct aodv_node *node)
{
    return node->policies->count;
}

struct aodv_context *policies_at(const struct aodv_node *node, size_t index)
{
    return node->policies->list[index];
}

bool policies_test_replies(const struct aodv_node *node)
{
    for (size_t i = 0; i < node->policies->count; i++)
        if (node->policies->list[i]->policy->tests_replies)
            return true;
    return false;
}

bool policies_inspect_packets(const struct aodv_node *node)
{
    return node->policies->inspecting;
}

static const struct aodv_message_type *owned_type(const struct aodv_node *node, uint8_t type)
{
    for (size_t i = 0; i < node->policies->count; i++)
        for (const struct aodv_message_type *own = node->policies->list[i]->policy->messages;
             own && own->type; own++)
            if (own->type == type)
                return own;
    return NULL;
}

bool policies_own(const struct aodv_node *node, uint8_t type)
{
    return owned_type(node, type);
}

enum aodv_kind policies_kind(const struct aodv_node *node, const struct aodv_message *msg)
{
    const struct aodv_message_type *own = owned_type(node, msg->type);

    return own ? own->kind : message_kind(msg);
}

unsigned policies_traits(const struct aodv_node *node, const struct aodv_message *msg)
{
    unsigned traits = message_traits(msg);

    for (size_t i = 0; i < node->policies->count; i++)
        traits |= traits_by_rules(node->policies->list[i]->policy->traits, msg);
    return traits;
}

bool policies_admit(struct aodv_node *node, const struct aodv_message *msg)
{
    for (size_t i = 0; i < node->policies->count; i++) {
        struct aodv_context *ctx = node->policies->list[i];

        if (ctx->policy->unseal && !ctx->policy->unseal(ctx, msg)) {
            node->counters.unauthenticated++;
            return false;
        }
    }
    for (size_t i = 0; i < node->policies->count; i++) {
        struct aodv_context *ctx = node->policies->list[i];

        if (ctx->policy->admit && !ctx->policy->admit(ctx, msg))
            return false;
    }
    return true;
}

static void report_verdict(struct aodv_node *node, const struct aodv_message *reply,
                           const char *policy, enum aodv_verdict verdict)
{
    const char *reason =
        policy && node->policies->reason.text[0] ? node->policies->reason.text : NULL;

    node->host.event(node->user, &(struct aodv_event){.type = AODV_EVENT_REPLY,
                                                      .subject = reply->dest,
                                                      .via = reply->from,
                                                      .hops = reply->hops + 1U,
                                                      .seq = reply->dest_seq,
                                                      .verdict = verdict,
                                                      .policy = policy,
                                                      .text = reason});
}

enum aodv_verdict policies_judge(struct aodv_node *node, struct aodv_message *msg, size_t first,
                                 uint32_t *doubters)
{
    bool is_answer = msg->kind == AODV_KIND_REPLY && node_owns(node, msg->origin);
    bool judged = false;

    for (size_t i = first; i < node->policies->count; i++) {
        struct aodv_context *ctx = node->policies->list[i];

        if (!ctx->policy->receive)
            continue;
        judged = true;
        node->policies->reason.text[0] = '\0';
        node->policies->doubters = *doubters;
        node->policies->postponed = false;

        enum aodv_verdict verdict = ctx->policy->receive(ctx, msg);
        if (verdict == AODV_DOUBT && node->self.literal && msg->kind == AODV_KIND_REPLY)
            verdict = AODV_DROP;
        if (is_answer)
            report_verdict(node, msg, ctx->policy->name,
                           node->policies->postponed ? AODV_WAIT : verdict);
        if (verdict == AODV_DROP) {
            node->counters.policy_dropped += msg->kind != AODV_KIND_OTHER;
            return AODV_DROP;
        }
        if (verdict == AODV_DOUBT)
            *doubters |= ctx->bit;
    }
    if (is_answer && !judged)
        report_verdict(node, msg, NULL, AODV_ACCEPT);
    return *doubters ? AODV_DOUBT : AODV_ACCEPT;
}

uint32_t policies_doubters(const struct aodv_node *node)
{
    return node->policies->doubters;
}

void policies_note_postponed(struct aodv_node *node)
{
    node->policies->postponed = true;
}

struct aodv_text *policies_reason(struct aodv_node *node)
{
    return &node->policies->reason;
}

bool policies_send(struct aodv_node *node, struct aodv_message *msg, struct cause cause)
{
    bool keep = node->policies->send_depth < MAX_SEND_DEPTH;

    node->policies->send_depth++;
    for (size_t i = node->policies->count; keep && i-- > 0;) {
        struct aodv_context *ctx = node->policies->list[i];

        if (cause.answered && ctx->policy->answer)
            ctx->policy->answer(ctx, msg, cause.answered);
        keep = !ctx->policy->send || ctx->policy->send(ctx, msg, cause.relayed);
    }
    node->policies->send_depth--;
    return keep;
}

void policies_seal(struct aodv_node *node, struct aodv_message *msg)
{
    for (size_t i = 0; i < node->policies->count; i++)
        if (node->policies->list[i]->policy->prepare)
            node->policies->list[i]->policy->prepare(node->policies->list[i], msg);
    for (size_t i = 0; i < node->policies->count; i++)
        if (node->policies->list[i]->policy->seal)
            node->policies->list[i]->policy->seal(node->policies->list[i], msg);
}

bool policies_pass_packet(struct aodv_node *node, const struct aodv_packet *packet)
{
    for (size_t i = 0; i < node->policies->count; i++) {
        struct aodv_context *ctx = node->policies->list[i];

        if (ctx->policy->packet && !ctx->policy->packet(ctx, packet->source, packet->dest))
            return false;
        if (ctx->policy->forward &&
            !ctx->policy->forward(ctx, packet->source, packet->dest, packet->data, packet->size))
            return false;
    }
    return true;
}

bool policies_want_events(const struct aodv_node *node)
{
    for (size_t i = 0; i < node->policies->count; i++)
        if (node->policies->list[i]->policy->event)
            return true;
    return false;
}

void policies_event(struct aodv_node *node, const struct aodv_event *event)
{
    for (size_t i = 0; i < node->policies->count; i++) {
        struct aodv_context *ctx = node->policies->list[i];

        if (ctx->policy->event && abi_knows_event(ctx->policy, event->type))
            ctx->policy->event(ctx, event);
    }
}
