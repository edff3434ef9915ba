#include "core/tables/reboot.h"

#include "core/node/timing.h"
#include "core/tables/searches.h"

struct reboot {
    aodv_time settled_at, ready_at, cautious_until;
};

static void start(struct aodv_node *node)
{
    node->reboot->ready_at = AODV_NEVER;
}

const struct module reboot_module = {MODULE_STATE(reboot), start};

aodv_time reboot_ready_at(const struct aodv_node *node)
{
    return node->reboot->ready_at;
}

static bool is_waiting(const struct aodv_node *node)
{
    return node->params->reboot == AODV_REBOOT_WAIT && node->now < node->reboot->ready_at;
}

void reboot_begin(struct aodv_node *node)
{
    const struct aodv_params *params = node->params;

    node->reboot->cautious_until = node->now + params->delete_period;
    node->reboot->settled_at = node->now + timing_stray_copies(node);
    node->reboot->ready_at = params->reboot == AODV_REBOOT_WAIT ? node->reboot->cautious_until
                                                                : node->reboot->settled_at;
}

bool reboot_is_cautious(const struct aodv_node *node)
{
    return node->now < node->reboot->cautious_until;
}

void reboot_note_stray_packet(struct aodv_node *node, bool has_seq)
{
    if (!reboot_is_cautious(node) || (has_seq && !is_waiting(node)))
        return;
    node->reboot->cautious_until = node->now + node->params->delete_period;
    if (is_waiting(node))
        node->reboot->ready_at = node->reboot->cautious_until;
}

bool reboot_may_send(const struct aodv_node *node, const struct aodv_message *msg, bool relayed)
{
    return !is_waiting(node) || msg->kind == AODV_KIND_ERROR ||
           (msg->kind == AODV_KIND_OTHER && !relayed);
}

bool reboot_may_believe(const struct aodv_node *node, const struct aodv_message *msg)
{
    if (!reboot_is_cautious(node) || msg->hops == 0)
        return true;
    if (node->now < node->reboot->settled_at + message_waited(msg))
        return false;
    return msg->type != AODV_RREP || search_find(node, msg->origin, msg->dest);
}

bool reboot_may_pass_outdated(const struct aodv_node *node, const struct route *route,
                              const struct neighbor *from)
{
    return route->via == from || route->metric.hops == 1 ||
           node->now - route->learned_at < timing_stray_copies(node) / 2;
}
