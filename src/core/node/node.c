#include "core/node/node.h"

#include <stdarg.h>
#include <stdio.h>

const struct aodv_interface *node_interface(const struct aodv_node *node, unsigned id)
{
    for (size_t i = 0; i < node->interface_count; i++)
        if (node->interfaces[i].id == id)
            return &node->interfaces[i];
    return NULL;
}

uint32_t node_next_id(struct aodv_node *node)
{
    return ++node->last_id;
}

bool node_has_used_id(const struct aodv_node *node, uint32_t id)
{
    return id - node->first_id - 1 < node->last_id - node->first_id;
}

uint32_t node_random(struct aodv_node *node)
{
    uint32_t value;

    node->host.random(node->user, &value, sizeof value);
    return value;
}

aodv_time node_random_time(struct aodv_node *node, aodv_time max)
{
    return (aodv_time)((double)max * node_random(node) / UINT32_MAX);
}

void node_table_init(struct aodv_node *node, struct aodv_table *table, size_t key_size,
                     size_t entry_size, size_t limit)
{
    struct siphash_secret secret;

    node->host.random(node->user, &secret, sizeof secret);
    table_init(table, key_size, entry_size, limit, secret, &node->now);
}

void node_count_message(struct aodv_node *node, const struct aodv_message *msg, bool sent)
{
    struct counters *all = &node->counters;

    if (msg->kind == AODV_KIND_HELLO)
        ++*(sent ? &all->hello_sent : &all->hello_received);
    else if (msg->type == AODV_RREQ)
        ++*(sent ? &all->rreq_sent : &all->rreq_received);
    else if (msg->type == AODV_RREP)
        ++*(sent ? &all->rrep_sent : &all->rrep_received);
    else if (msg->type == AODV_RERR)
        ++*(sent ? &all->rerr_sent : &all->rerr_received);
    else if (msg->type == AODV_RREP_ACK)
        ++*(sent ? &all->ack_sent : &all->ack_received);
    else
        ++*(sent ? &all->other_sent : &all->other_received);
}

void node_tell(struct aodv_node *node, enum aodv_event_type type, const char *format, ...)
{
    struct aodv_text line;
    va_list args;

    va_start(args, format);
    vsnprintf(line.text, sizeof line.text, format, args);
    va_end(args);
    node->host.event(node->user, &(struct aodv_event){.type = type, .text = line.text});
}
