#include "linux/rules.h"

#include "linux/nlsock.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

/* The last before the main table's, so that the operator's rules come first. */
#define PRIORITY 32765

static struct nl_msg *marked_request(int type, int flags, uint8_t prefix_length)
{
    struct fib_rule_hdr header = {.family = AF_INET,
                                  .dst_len = prefix_length,
                                  .src_len = prefix_length,
                                  .action = FR_ACT_TO_TBL};
    struct nl_msg *request = netlink_request(type, flags, &header, sizeof header);

    if (request) {
        nla_put_u32(request, FRA_PRIORITY, PRIORITY);
        nla_put_u8(request, FRA_PROTOCOL, RTNL_PROTOCOL);
    }
    return request;
}

static int change(struct rtnl *rtnl, int type, int flags, const struct kernel_rule *rule)
{
    struct nl_msg *request = marked_request(type, flags, ADDR_BITS);

    if (request) {
        nla_put_u32(request, FRA_SRC, htonl(addr_to_ipv4(rule->source)));
        nla_put_u32(request, FRA_DST, htonl(addr_to_ipv4(rule->dest)));
        nla_put_u32(request, FRA_TABLE, rule->table);
    }
    return netlink_talk(rtnl->requests, request, NULL, NULL);
}

int rules_add(struct rtnl *rtnl, const struct kernel_rule *rule)
{
    int result = change(rtnl, RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL, rule);

    return result == -EEXIST ? 0 : result;
}

/* A kernel that was built without policy routing has no rule to remove. */
static bool is_absent(int result)
{
    return result == -ENOENT || result == -EOPNOTSUPP || result == -EAFNOSUPPORT;
}

int rules_remove(struct rtnl *rtnl, const struct kernel_rule *rule)
{
    int result = change(rtnl, RTM_DELRULE, 0, rule);

    return is_absent(result) ? 0 : result;
}

/* A request that names no addresses removes the first rule with our priority and protocol. */
int rules_purge(struct rtnl *rtnl)
{
    int result;

    do
        result = netlink_talk(rtnl->requests, marked_request(RTM_DELRULE, 0, 0), NULL, NULL);
    while (result == 0);
    return is_absent(result) ? 0 : result;
}
