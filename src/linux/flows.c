#include "linux/flows.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <libnftnl/chain.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/table.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#define TABLE "aodvd_flows"
#define SET "flows"
#define LEAVING "leaving"
#define ARRIVING "arriving"

#define MAX_FLOWS 8192
#define FLOW_TIMEOUT_MS 30000

/* After source NAT (priority 100), and before destination NAT (-100). */
#define LEAVING_PRIORITY 200
#define ARRIVING_PRIORITY (-200)

/* The largest message, a rule that counts, takes under half of this. */
#define MESSAGE_SIZE 1024
/* A batch has at most this many messages, beside the rules that count. */
#define FIXED_MESSAGES 20
#define REPLY_SIZE 8192

static const struct dialect {
    uint16_t protocol;
    uint32_t address_type; /* as nft numbers it, so that `nft list` can print the set */
    uint32_t at_source;
} dialects[FAMILIES] = {
    [IPV4] = {NFPROTO_IPV4, 7, offsetof(struct iphdr, saddr)},
    [IPV6] = {NFPROTO_IPV6, 8, offsetof(struct ip6_hdr, ip6_src)},
};

/* One transaction. A failed allocation is noted, and reported when the batch is committed. */
struct batch {
    struct flows *flows;
    struct nlmsghdr *last;
    struct nftnl_rule *rule; /* under construction */
    uint32_t first_seq;
    bool failed;
    char *bytes;
};

static char *batch_tail(const struct batch *batch)
{
    return mnl_nlmsg_get_payload_tail(batch->last);
}

static bool batch_begin(struct batch *batch, struct flows *flows, size_t rules)
{
    *batch = (struct batch){.flows = flows,
                            .first_seq = ++flows->seq,
                            .bytes = calloc(FIXED_MESSAGES + rules, MESSAGE_SIZE)};
    if (batch->bytes)
        batch->last = nftnl_batch_begin(batch->bytes, batch->first_seq);
    return batch->bytes;
}

static struct nlmsghdr *batch_add(struct batch *batch, uint16_t type, uint16_t flags)
{
    batch->last =
        nftnl_nlmsg_build_hdr(batch_tail(batch), type, dialects[batch->flows->family].protocol,
                              flags, ++batch->flows->seq);
    return batch->last;
}

static bool allocated(struct batch *batch, const void *object)
{
    batch->failed |= !object;
    return object;
}

/* The kernel has answered by the time that sending returns, so reading never waits. */
static int read_replies(struct flows *flows, uint32_t first_seq, mnl_cb_t visit, void *sink)
{
    _Alignas(struct nlmsghdr) char reply[REPLY_SIZE];
    int result = 0;
    ssize_t size;

    while ((size = mnl_socket_recvfrom(flows->socket, reply, sizeof reply)) > 0) {
        const struct nlmsghdr *first = (const void *)reply;

        if (aodv_seq_ahead(first->nlmsg_seq, first_seq) < 0)
            continue;
        /* A dump that a change to the ruleset interrupts is still read to its end. */
        if (mnl_cb_run(reply, (size_t)size, 0, 0, visit, sink) < 0 && result == 0)
            result = -errno;
    }
    return result == 0 && errno != EAGAIN ? -errno : result;
}

static int batch_commit(struct batch *batch)
{
    int result = batch->failed ? -ENOMEM : 0;

    batch->last = nftnl_batch_end(batch_tail(batch), ++batch->flows->seq);
    if (result == 0 && mnl_socket_sendto(batch->flows->socket, batch->bytes,
                                         (size_t)(batch_tail(batch) - batch->bytes)) < 0)
        result = -errno;
    free(batch->bytes);
    return result < 0 ? result : read_replies(batch->flows, batch->first_seq, NULL, NULL);
}

/* Rules */

static void rule_begin(struct batch *batch, const char *chain)
{
    batch->rule = nftnl_rule_alloc();
    if (allocated(batch, batch->rule))
        batch->failed |= nftnl_rule_set_str(batch->rule, NFTNL_RULE_TABLE, TABLE) < 0 ||
                         nftnl_rule_set_str(batch->rule, NFTNL_RULE_CHAIN, chain) < 0;
}

static struct nftnl_expr *add_expr(struct batch *batch, const char *name)
{
    struct nftnl_expr *expr = batch->rule ? nftnl_expr_alloc(name) : NULL;

    if (allocated(batch, expr))
        nftnl_rule_add_expr(batch->rule, expr);
    return expr;
}

static void load_meta(struct batch *batch, uint32_t key)
{
    struct nftnl_expr *expr = add_expr(batch, "meta");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_META_KEY, key);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_META_DREG, NFT_REG32_00);
}

static void load_payload(struct batch *batch, uint32_t reg, uint32_t base, uint32_t offset,
                         uint32_t size)
{
    struct nftnl_expr *expr = add_expr(batch, "payload");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_PAYLOAD_DREG, reg);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_PAYLOAD_BASE, base);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_PAYLOAD_OFFSET, offset);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_PAYLOAD_LEN, size);
}

static void mask(struct batch *batch, const void *bits, uint32_t size)
{
    static const uint8_t zeros[AODV_MAX_ADDR_SIZE];
    struct nftnl_expr *expr = add_expr(batch, "bitwise");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_SREG, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_DREG, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_LEN, size);
    nftnl_expr_set(expr, NFTNL_EXPR_BITWISE_MASK, bits, size);
    nftnl_expr_set(expr, NFTNL_EXPR_BITWISE_XOR, zeros, size);
}

static void compare(struct batch *batch, enum nft_cmp_ops relation, const void *value,
                    uint32_t size)
{
    struct nftnl_expr *expr = add_expr(batch, "cmp");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_CMP_SREG, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_CMP_OP, relation);
    nftnl_expr_set(expr, NFTNL_EXPR_CMP_DATA, value, size);
}

static void load_ipv6_fragment(struct batch *batch)
{
    struct nftnl_expr *expr = add_expr(batch, "exthdr");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_EXTHDR_DREG, NFT_REG32_00);
    nftnl_expr_set_u8(expr, NFTNL_EXPR_EXTHDR_TYPE, IPPROTO_FRAGMENT);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_EXTHDR_OFFSET, offsetof(struct ip6_frag, ip6f_offlg));
    nftnl_expr_set_u32(expr, NFTNL_EXPR_EXTHDR_LEN, sizeof(uint16_t));
}

/* Every rule ends so. */
static void leave_chain(struct batch *batch)
{
    struct nftnl_expr *expr = add_expr(batch, "immediate");

    if (expr) {
        nftnl_expr_set_u32(expr, NFTNL_EXPR_IMM_DREG, NFT_REG_VERDICT);
        nftnl_expr_set_u32(expr, NFTNL_EXPR_IMM_VERDICT, (uint32_t)NFT_RETURN);
        nftnl_rule_nlmsg_build_payload(
            batch_add(batch, NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND), batch->rule);
    }
    if (batch->rule)
        nftnl_rule_free(batch->rule);
}

static void update_set(struct batch *batch)
{
    struct nftnl_expr *expr = add_expr(batch, "dynset");
    struct nftnl_expr *counter = expr ? nftnl_expr_alloc("counter") : NULL;

    if (!allocated(batch, counter))
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_DYNSET_SREG_KEY, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_DYNSET_OP, NFT_DYNSET_OP_UPDATE);
    nftnl_expr_set(expr, NFTNL_EXPR_DYNSET_EXPR, counter, 0);
    batch->failed |= nftnl_expr_set_str(expr, NFTNL_EXPR_DYNSET_SET_NAME, SET) < 0;
}

static void require_protocol(struct batch *batch, uint8_t protocol)
{
    load_meta(batch, NFT_META_L4PROTO);
    compare(batch, NFT_CMP_EQ, &protocol, sizeof protocol);
}

static void require_dest(struct batch *batch, struct aodv_prefix dest)
{
    uint32_t size = (uint32_t)family_addr_size(batch->flows->family);
    uint8_t wire[AODV_MAX_ADDR_SIZE] = {0};

    if (dest.length == 0)
        return;
    load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_NETWORK_HEADER,
                 dialects[batch->flows->family].at_source + size, size);
    for (unsigned bit = 0; bit < dest.length; bit++)
        wire[bit / 8] |= 0x80 >> bit % 8;
    mask(batch, wire, size);
    aodv_addr_put(wire, size, dest.addr);
    compare(batch, NFT_CMP_EQ, wire, size);
}

static void skip_what_is_no_data(struct batch *batch, const char *chain)
{
    const uint16_t port = htons(AODV_PORT), zero = 0;
    bool is_ipv6 = batch->flows->family == IPV6;
    uint16_t offset_bits = is_ipv6 ? IP6F_OFF_MASK : htons(IP_OFFMASK);

    rule_begin(batch, chain);
    if (is_ipv6)
        load_ipv6_fragment(batch);
    else
        load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_NETWORK_HEADER,
                     offsetof(struct iphdr, frag_off), sizeof zero);
    mask(batch, &offset_bits, sizeof zero);
    compare(batch, NFT_CMP_NEQ, &zero, sizeof zero);
    leave_chain(batch);

    rule_begin(batch, chain);
    require_protocol(batch, IPPROTO_UDP);
    load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_TRANSPORT_HEADER, offsetof(struct udphdr, dest),
                 sizeof port);
    compare(batch, NFT_CMP_EQ, &port, sizeof port);
    leave_chain(batch);
    if (!is_ipv6)
        return;

    /* Neighbor discovery, and whatever else comes after the echo types. */
    rule_begin(batch, chain);
    require_protocol(batch, IPPROTO_ICMPV6);
    load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_TRANSPORT_HEADER, 0, 1);
    compare(batch, NFT_CMP_GT, &(uint8_t){ICMP6_ECHO_REPLY}, 1);
    leave_chain(batch);
}

static void count(struct batch *batch, const char *chain, uint32_t link_key,
                  struct aodv_prefix dest)
{
    const struct flows *flows = batch->flows;
    uint32_t size = (uint32_t)family_addr_size(flows->family),
             at = dialects[flows->family].at_source;

    for (size_t i = 0; i < flows->plan.link_count; i++) {
        rule_begin(batch, chain);
        load_meta(batch, link_key);
        compare(batch, NFT_CMP_EQ, flows->plan.links[i], IF_NAMESIZE);
        require_dest(batch, dest);
        load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_NETWORK_HEADER, at, size);
        load_payload(batch, NFT_REG32_00 + size / NFT_REG32_SIZE, NFT_PAYLOAD_NETWORK_HEADER,
                     at + size, size);
        update_set(batch);
        leave_chain(batch);
    }
}

static void count_arrivals(struct batch *batch, bool in_mesh)
{
    const struct flows_plan *plan = &batch->flows->plan;

    for (const struct aodv_prefix *end = plan->ends; end < plan->ends + plan->end_count; end++)
        if ((prefix_is_host(*end) && aodv_prefix_contains(plan->mesh, end->addr)) == in_mesh)
            count(batch, ARRIVING, NFT_META_IIFNAME, *end);
}

/* The table */

static void change_table(struct batch *batch, uint16_t type)
{
    struct nftnl_table *table = nftnl_table_alloc();

    if (!allocated(batch, table))
        return;
    batch->failed |= nftnl_table_set_str(table, NFTNL_TABLE_NAME, TABLE) < 0;
    nftnl_table_nlmsg_build_payload(
        batch_add(batch, type, type == NFT_MSG_NEWTABLE ? NLM_F_CREATE : 0), table);
    nftnl_table_free(table);
}

/* Whether or not it is there. */
static void remove_table(struct batch *batch)
{
    change_table(batch, NFT_MSG_NEWTABLE);
    change_table(batch, NFT_MSG_DELTABLE);
}

static struct nftnl_set *new_set(void)
{
    struct nftnl_set *set = nftnl_set_alloc();

    if (set && (nftnl_set_set_str(set, NFTNL_SET_TABLE, TABLE) < 0 ||
                nftnl_set_set_str(set, NFTNL_SET_NAME, SET) < 0)) {
        nftnl_set_free(set);
        return NULL;
    }
    return set;
}

static void add_set(struct batch *batch)
{
    struct nftnl_set *set = new_set();
    uint32_t type = dialects[batch->flows->family].address_type;

    if (!allocated(batch, set))
        return;
    nftnl_set_set_u32(set, NFTNL_SET_ID, 1);
    nftnl_set_set_u32(set, NFTNL_SET_FLAGS, NFT_SET_EVAL | NFT_SET_TIMEOUT);
    nftnl_set_set_u32(set, NFTNL_SET_KEY_TYPE, type << 6 | type);
    nftnl_set_set_u32(set, NFTNL_SET_KEY_LEN, 2 * (uint32_t)family_addr_size(batch->flows->family));
    nftnl_set_set_u32(set, NFTNL_SET_DESC_SIZE, MAX_FLOWS);
    nftnl_set_set_u64(set, NFTNL_SET_TIMEOUT, FLOW_TIMEOUT_MS);
    nftnl_set_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWSET, NLM_F_CREATE), set);
    nftnl_set_free(set);
}

static void add_chain(struct batch *batch, const char *name, uint32_t hook, int32_t priority)
{
    struct nftnl_chain *chain = nftnl_chain_alloc();

    if (!allocated(batch, chain))
        return;
    batch->failed |= nftnl_chain_set_str(chain, NFTNL_CHAIN_TABLE, TABLE) < 0 ||
                     nftnl_chain_set_str(chain, NFTNL_CHAIN_NAME, name) < 0;
    nftnl_chain_set_u32(chain, NFTNL_CHAIN_HOOKNUM, hook);
    nftnl_chain_set_s32(chain, NFTNL_CHAIN_PRIO, priority);
    nftnl_chain_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWCHAIN, NLM_F_CREATE), chain);
    nftnl_chain_free(chain);
    skip_what_is_no_data(batch, name);
}

static int make_table(struct flows *flows)
{
    const struct flows_plan *plan = &flows->plan;
    struct batch batch;

    if (!batch_begin(&batch, flows, (size_t)plan->link_count * (plan->end_count + 1U)))
        return -ENOMEM;
    remove_table(&batch);
    change_table(&batch, NFT_MSG_NEWTABLE);
    add_set(&batch);
    add_chain(&batch, LEAVING, NF_INET_POST_ROUTING, LEAVING_PRIORITY);
    count(&batch, LEAVING, NFT_META_OIFNAME, family_everything(flows->family));
    add_chain(&batch, ARRIVING, NF_INET_PRE_ROUTING, ARRIVING_PRIORITY);
    count_arrivals(&batch, true);
    rule_begin(&batch, ARRIVING);
    require_dest(&batch, plan->mesh);
    leave_chain(&batch);
    count_arrivals(&batch, false);
    return batch_commit(&batch);
}

static int digest_rule(const struct nlmsghdr *message, void *sink)
{
    uint64_t *digest = sink;
    const uint8_t *bytes = mnl_nlmsg_get_payload_offset(message, sizeof(struct nfgenmsg));

    /* That header changes with every other table. */
    for (; bytes < (const uint8_t *)message + message->nlmsg_len; bytes++)
        *digest = *digest * 31 + *bytes;
    return MNL_CB_OK;
}

/* 0 if there are none, or they cannot be read. */
static uint64_t digest_rules(struct flows *flows)
{
    _Alignas(struct nlmsghdr) char bytes[256] = {0};
    struct nlmsghdr *request = nftnl_nlmsg_build_hdr(
        bytes, NFT_MSG_GETRULE, dialects[flows->family].protocol, NLM_F_DUMP, ++flows->seq);
    uint64_t digest = 0;

    mnl_attr_put_strz(request, NFTA_RULE_TABLE, TABLE);
    if (mnl_socket_sendto(flows->socket, request, request->nlmsg_len) >= 0)
        read_replies(flows, flows->seq, digest_rule, &digest);
    return digest;
}

int flows_open(struct flows *flows, enum family family)
{
    *flows =
        (struct flows){family, mnl_socket_open2(NETLINK_NETFILTER, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (flows->socket && mnl_socket_bind(flows->socket, 0, MNL_SOCKET_AUTOPID) == 0)
        return 0;

    int result = -errno;
    flows_close(flows);
    return result;
}

void flows_close(struct flows *flows)
{
    struct batch batch;

    if (flows->rules && batch_begin(&batch, flows, 0)) {
        remove_table(&batch);
        batch_commit(&batch);
    }
    if (flows->socket)
        mnl_socket_close(flows->socket);
    *flows = (struct flows){0};
}

int flows_watch(struct flows *flows, const struct flows_plan *plan)
{
    if (flows->rules && memcmp(plan, &flows->plan, sizeof *plan) == 0 &&
        digest_rules(flows) == flows->rules)
        return 0;
    flows->plan = *plan;

    int result = make_table(flows);
    flows->rules = result < 0 ? 0 : digest_rules(flows);
    return result;
}

/* Reading */

struct reader {
    flow_visit_fn *visit;
    void *sink;
};

static int visit_counter(struct nftnl_expr *counter, void *packets)
{
    *(uint64_t *)packets = nftnl_expr_get_u64(counter, NFTNL_EXPR_CTR_PACKETS);
    return 0;
}

static int visit_element(struct nftnl_set_elem *element, void *sink)
{
    const struct reader *reader = sink;
    uint32_t size = 0;
    const uint8_t *key = nftnl_set_elem_get(element, NFTNL_SET_ELEM_KEY, &size);
    uint64_t packets = 0;

    if (key) {
        struct aodv_flow_key flow = {aodv_addr_get(key, size / 2),
                                     aodv_addr_get(key + size / 2, size / 2)};

        nftnl_set_elem_expr_foreach(element, visit_counter, &packets);
        reader->visit(reader->sink, &flow, packets);
    }
    return 0;
}

static int visit_elements(const struct nlmsghdr *message, void *sink)
{
    struct nftnl_set *set = nftnl_set_alloc();

    if (!set)
        return MNL_CB_ERROR;
    if (nftnl_set_elems_nlmsg_parse(message, set) == 0)
        nftnl_set_elem_foreach(set, visit_element, sink);
    nftnl_set_free(set);
    return MNL_CB_OK;
}

static bool add_key(struct nftnl_set *set, const struct aodv_flow_key *flow)
{
    struct nftnl_set_elem *element = nftnl_set_elem_alloc();
    size_t each = aodv_addr_size(flow->dest);
    uint8_t key[2 * AODV_MAX_ADDR_SIZE];

    if (!element)
        return false;
    aodv_addr_put(aodv_addr_put(key, each, flow->source), each, flow->dest);
    nftnl_set_elem_set(element, NFTNL_SET_ELEM_KEY, key, (uint32_t)(2 * each));
    nftnl_set_elem_add(set, element);
    return true;
}

int flows_read(struct flows *flows, const struct aodv_flow_key *only, flow_visit_fn *visit,
               void *sink)
{
    _Alignas(struct nlmsghdr) char bytes[256] = {0};
    struct nlmsghdr *request =
        nftnl_nlmsg_build_hdr(bytes, NFT_MSG_GETSETELEM, dialects[flows->family].protocol,
                              only ? 0 : NLM_F_DUMP, ++flows->seq);
    struct nftnl_set *set = new_set();

    if (!set)
        return -ENOMEM;
    bool built = !only || add_key(set, only);
    nftnl_set_elems_nlmsg_build_payload(request, set);
    nftnl_set_free(set);
    if (!built)
        return -ENOMEM;
    if (mnl_socket_sendto(flows->socket, request, request->nlmsg_len) < 0)
        return -errno;

    int result = read_replies(flows, flows->seq, visit_elements, &(struct reader){visit, sink});
    return result == -ENOENT || result == -EINTR ? 0 : result;
}
