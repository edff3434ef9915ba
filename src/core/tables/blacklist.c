#include "core/tables/blacklist.h"

#include "core/hooks/event_queue.h"
#include "core/node/addresses.h"

#include <stdio.h>

#define OPERATOR "operator"
#define MAX_DOUBLINGS 6
#define LONGEST_PERIOD (24 * (3600 * AODV_SECOND))
/* An offense is forgotten after this many times its period. */
#define MEMORY_FACTOR 8

struct blacklist {
    struct aodv_table table;
};

static void start(struct aodv_node *node)
{
    node_table_init(node, &node->blacklist->table, sizeof(struct aodv_addr),
                    sizeof(struct blacklist_entry), MAX_BLACKLIST);
}

static void stop(struct aodv_node *node)
{
    table_clear(&node->blacklist->table);
}

const struct module blacklist_module = {MODULE_STATE(blacklist), start, stop};

const struct aodv_table *blacklist_table(const struct aodv_node *node)
{
    return &node->blacklist->table;
}

bool blacklist_contains(const struct aodv_node *node, struct aodv_addr addr)
{
    const struct blacklist_entry *entry = aodv_table_get(&node->blacklist->table, &addr);

    return entry && entry->in_force;
}

static void lift(struct aodv_node *node, struct blacklist_entry *entry, const char *why)
{
    bool served = node->now >= entry->expires;

    if (!entry->in_force)
        return;
    entry->in_force = false;
    event_report(node, &(struct aodv_event){.type = AODV_EVENT_BLACKLIST_REMOVE,
                                            .subject = entry->addr,
                                            .duration = served ? entry->period : 0,
                                            .policy = entry->policy,
                                            .text = why});
}

static void forget(struct aodv_node *node, struct blacklist_entry *entry, const char *why)
{
    lift(node, entry, why);
    timer_cancel(&node->timers, &entry->timer);
    aodv_table_delete(&node->blacklist->table, entry);
}

static void on_timer(struct aodv_node *node, struct timer *timer)
{
    struct blacklist_entry *entry = CONTAINER_OF(timer, struct blacklist_entry, timer);

    if (!entry->in_force || entry->by_operator) {
        forget(node, entry, "expired");
        return;
    }
    lift(node, entry, "expired");
    timer_set(&node->timers, timer, node->now + MEMORY_FACTOR * entry->period, on_timer);
}

static struct blacklist_entry *obtain(struct aodv_node *node, struct aodv_addr addr)
{
    bool created;

    if (node->blacklist->table.count == MAX_BLACKLIST &&
        !aodv_table_get(&node->blacklist->table, &addr)) {
        AODV_TABLE_FOREACH(struct blacklist_entry, entry, &node->blacklist->table) {
            if (!entry->by_operator) {
                node->counters.evictions++;
                forget(node, entry, "table full");
                break;
            }
        }
    }
    return table_obtain(&node->blacklist->table, &addr, &created);
}

static void begin_period(struct aodv_node *node, struct blacklist_entry *entry)
{
    entry->expires = entry->period == AODV_NEVER ? AODV_NEVER : node->now + entry->period;
    timer_set(&node->timers, &entry->timer, entry->expires, on_timer);
}

bool blacklist_refuses(struct aodv_node *node, const struct aodv_message *msg)
{
    struct blacklist_entry *entry = aodv_table_get(&node->blacklist->table, &msg->from);

    if (!entry || !entry->in_force || (entry->replies_only && msg->kind != AODV_KIND_REPLY))
        return false;
    if (entry->replies_only)
        begin_period(node, entry);
    return true;
}

static void enforce(struct aodv_node *node, struct blacklist_entry *entry, const char *policy,
                    aodv_time period, const char *reason)
{
    entry->in_force = true;
    entry->period = period;
    snprintf(entry->policy, sizeof entry->policy, "%s", policy);
    snprintf(entry->reason.text, sizeof entry->reason.text, "%s", reason);
    begin_period(node, entry);
    event_report(node, &(struct aodv_event){.type = AODV_EVENT_BLACKLIST_ADD,
                                            .subject = entry->addr,
                                            .duration = period,
                                            .policy = entry->policy,
                                            .text = entry->reason.text});
}

/* NULL for this node itself, and for one that is listed already. */
static struct blacklist_entry *obtain_unlisted(struct aodv_node *node, struct aodv_addr addr)
{
    return node_owns(node, addr) || blacklist_contains(node, addr) ? NULL : obtain(node, addr);
}

bool blacklist_bar_replies(struct aodv_node *node, struct aodv_addr addr, const char *policy,
                           aodv_time period, const char *evidence)
{
    struct blacklist_entry *entry = obtain_unlisted(node, addr);

    if (!entry)
        return false;
    entry->replies_only = true;
    enforce(node, entry, policy,
            period == AODV_NEVER ? period : MIN(MAX(period, AODV_MS), LONGEST_PERIOD), evidence);
    return true;
}

bool blacklist_convict(struct aodv_node *node, struct aodv_addr addr, const char *policy,
                       aodv_time period, const char *evidence)
{
    struct blacklist_entry *entry = obtain_unlisted(node, addr);

    if (!entry)
        return false;
    period = MIN(MAX(period, AODV_MS), LONGEST_PERIOD) << MIN(entry->offenses, MAX_DOUBLINGS);
    entry->offenses++;
    entry->replies_only = false;
    enforce(node, entry, policy, MIN(period, LONGEST_PERIOD), evidence);
    return true;
}

bool blacklist_add(struct aodv_node *node, struct aodv_addr addr, aodv_time period)
{
    struct blacklist_entry *entry = obtain(node, addr);

    if (!entry)
        return false;
    entry->by_operator = true;
    entry->replies_only = false;
    enforce(node, entry, OPERATOR, period, "added by the operator");
    return true;
}

void blacklist_remove(struct aodv_node *node, struct aodv_addr addr)
{
    forget(node, aodv_table_get(&node->blacklist->table, &addr), "removed by the operator");
}

size_t blacklist_convicted(const struct aodv_node *node, struct aodv_addr *addrs, size_t max)
{
    size_t count = 0;

    AODV_TABLE_FOREACH(const struct blacklist_entry, entry, &node->blacklist->table)
        if (entry->in_force && !entry->by_operator && max > 0)
            addrs[count++ % max] = entry->addr;
    return MIN(count, max);
}
