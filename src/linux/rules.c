#include "linux/rules.h"

#include "linux/nlsock.h"
#include "linux/sockets.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

/* The last before the main table's, so that the operator's rules come first. */
#define PRIORITY 32765
#define CONTROL_PRIORITY (PRIORITY - 1)

static struct nl_msg *marked_request(const struct rtnl *rtnl, int type, struct fib_rule_hdr header)
{
    header.family = socket_family(rtnl->family);
    header.action = FR_ACT_TO_TBL;

    struct nl_msg *request = netlink_request(
        type, type == RTM_NEWRULE ? NLM_F_CREATE | NLM_F_EXCL : 0, &header, sizeof header);
    if (request)
        nla_put_u8(request, FRA_PROTOCOL, RTNL_PROTOCOL);
    return request;
}

/* An IPv4 socket with no source has 0.0.0.0. One of IPv6 matches no rule that names a source, so
 * there the rule is for all that this host sends. */
static int change(struct rtnl *rtnl, int type, const struct kernel_rule *rule)
{
    uint8_t bits = (uint8_t)addr_bits(rule->dest), source[AODV_MAX_ADDR_SIZE];
    bool has_source = rtnl->family == IPV4 || aodv_addr_is_set(rule->source);
    struct nl_msg *request = marked_request(
        rtnl, type, (struct fib_rule_hdr){.dst_len = bits, .src_len = has_source ? bits : 0});

    if (!request)
        return -ENOMEM;
    aodv_addr_put(source, bits / 8, rule->source);
    if (has_source)
        nla_put(request, FRA_SRC, bits / 8, source);
    else
        nla_put_string(request, FRA_IIFNAME, "lo");
    netlink_put_addr(request, FRA_DST, rule->dest);
    nla_put_u32(request, FRA_PRIORITY, PRIORITY);
    nla_put_u32(request, FRA_TABLE, rule->table);
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

int rules_add(struct rtnl *rtnl, const struct kernel_rule *rule)
{
    int result = change(rtnl, RTM_NEWRULE, rule);

    return result == -EEXIST ? 0 : result;
}

int rules_add_control(struct rtnl *rtnl)
{
    const struct fib_rule_port_range port = {AODV_PORT, AODV_PORT};
    struct nl_msg *request = marked_request(rtnl, RTM_NEWRULE, (struct fib_rule_hdr){0});

    if (request) {
        nla_put_string(request, FRA_IIFNAME, "lo");
        nla_put_u8(request, FRA_IP_PROTO, IPPROTO_UDP);
        nla_put(request, FRA_SPORT_RANGE, sizeof port, &port);
        nla_put(request, FRA_DPORT_RANGE, sizeof port, &port);
        nla_put_u32(request, FRA_PRIORITY, CONTROL_PRIORITY);
        nla_put_u32(request, FRA_TABLE, RTNL_CONTROL_TABLE);
    }

    int result = netlink_talk(rtnl->requests, request, NULL, NULL);
    return result == -EEXIST ? 0 : result;
}

/* A kernel that was built without policy routing has no rule to remove. */
static bool is_absent(int result)
{
    return result == -ENOENT || result == -EOPNOTSUPP || result == -EAFNOSUPPORT;
}

int rules_remove(struct rtnl *rtnl, const struct kernel_rule *rule)
{
    int result = change(rtnl, RTM_DELRULE, rule);

    return is_absent(result) ? 0 : result;
}

/* A request that names no addresses removes the first rule with this priority and our protocol. */
static int purge(struct rtnl *rtnl, uint32_t priority)
{
    int result;

    do {
        struct nl_msg *request = marked_request(rtnl, RTM_DELRULE, (struct fib_rule_hdr){0});

        if (request)
            nla_put_u32(request, FRA_PRIORITY, priority);
        result = netlink_talk(rtnl->requests, request, NULL, NULL);
    } while (result == 0);
    return is_absent(result) ? 0 : result;
}

int rules_purge(struct rtnl *rtnl)
{
    int result = purge(rtnl, PRIORITY);

    return result < 0 || rtnl->family == IPV4 ? result : purge(rtnl, CONTROL_PRIORITY);
}
