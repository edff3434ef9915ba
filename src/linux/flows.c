#include "linux/flows.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stdlib.h>

#include <libmnl/libmnl.h>
#include <libnftnl/chain.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/table.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#define TABLE "aodvd"
#define SET "flows"
#define LEAVING "leaving"
#define ARRIVING "arriving"
#define EXITING "exiting"

#define MAX_FLOWS 8192
#define FLOW_TIMEOUT_MS 30000
#define KEY_SIZE (2 * AODV_ADDR_WIRE_SIZE)
#define KEY_TYPE (7 << 6 | 7) /* ipv4_addr . ipv4_addr, so that `nft list` can print keys */

/* On the wire's side of source NAT (priority 100), so that all nodes see the same addresses. */
#define LEAVING_PRIORITY 200
#define ARRIVING_PRIORITY (-200)

/* The largest message, a rule that counts, takes under half of this. */
#define MESSAGE_SIZE 1024
/* A batch has at most this many messages, and four for each link. */
#define FIXED_MESSAGES 12
#define REPLY_SIZE 8192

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

static bool batch_begin(struct batch *batch, struct flows *flows, size_t links)
{
    *batch = (struct batch){.flows = flows,
                            .first_seq = ++flows->seq,
                            .bytes = calloc(FIXED_MESSAGES + 4 * links, MESSAGE_SIZE)};
    if (batch->bytes)
        batch->last = nftnl_batch_begin(batch->bytes, batch->first_seq);
    return batch->bytes;
}

static struct nlmsghdr *batch_add(struct batch *batch, uint16_t type, uint16_t flags)
{
    batch->last =
        nftnl_nlmsg_build_hdr(batch_tail(batch), type, NFPROTO_IPV4, flags, ++batch->flows->seq);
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

static void rule_end(struct batch *batch, uint16_t type, uint16_t flags)
{
    if (!batch->rule)
        return;
    nftnl_rule_nlmsg_build_payload(batch_add(batch, type, flags), batch->rule);
    nftnl_rule_free(batch->rule);
}

static void rule_append(struct batch *batch)
{
    rule_end(batch, NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND);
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

static void mask_u32(struct batch *batch, uint32_t mask)
{
    struct nftnl_expr *expr = add_expr(batch, "bitwise");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_SREG, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_DREG, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_LEN, sizeof mask);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_MASK, htonl(mask));
    nftnl_expr_set_u32(expr, NFTNL_EXPR_BITWISE_XOR, 0);
}

static void require(struct batch *batch, const void *value, uint32_t size)
{
    struct nftnl_expr *expr = add_expr(batch, "cmp");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_CMP_SREG, NFT_REG32_00);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_CMP_OP, NFT_CMP_EQ);
    nftnl_expr_set(expr, NFTNL_EXPR_CMP_DATA, value, size);
}

static void leave_chain(struct batch *batch)
{
    struct nftnl_expr *expr = add_expr(batch, "immediate");

    if (!expr)
        return;
    nftnl_expr_set_u32(expr, NFTNL_EXPR_IMM_DREG, NFT_REG_VERDICT);
    nftnl_expr_set_u32(expr, NFTNL_EXPR_IMM_VERDICT, (uint32_t)NFT_RETURN);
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

static void require_link(struct batch *batch, uint32_t direction, uint32_t link)
{
    load_meta(batch, direction);
    require(batch, &link, sizeof link);
}

static void skip_link(struct batch *batch, const char *chain, uint32_t direction, unsigned link)
{
    rule_begin(batch, chain);
    require_link(batch, direction, link);
    leave_chain(batch);
    rule_append(batch);
}

/* The port comes first, as it rules out nearly every packet. */
static void skip_control_messages(struct batch *batch, const char *chain)
{
    const uint8_t udp = IPPROTO_UDP;
    const uint16_t port = htons(AODV_PORT);

    rule_begin(batch, chain);
    load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_TRANSPORT_HEADER, offsetof(struct udphdr, dest),
                 sizeof port);
    require(batch, &port, sizeof port);
    load_meta(batch, NFT_META_L4PROTO);
    require(batch, &udp, sizeof udp);
    leave_chain(batch);
    rule_append(batch);
}

static void count_link(struct batch *batch, const char *chain, uint32_t direction, unsigned link)
{
    const uint32_t zero = 0;

    rule_begin(batch, chain);
    require_link(batch, direction, link);
    /* The ID comes along with the offset, because the kernel masks four bytes inline. */
    load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_NETWORK_HEADER, offsetof(struct iphdr, id),
                 sizeof zero);
    mask_u32(batch, IP_OFFMASK);
    require(batch, &zero, sizeof zero);
    load_payload(batch, NFT_REG32_00, NFT_PAYLOAD_NETWORK_HEADER, offsetof(struct iphdr, saddr),
                 AODV_ADDR_WIRE_SIZE);
    load_payload(batch, NFT_REG32_01, NFT_PAYLOAD_NETWORK_HEADER, offsetof(struct iphdr, daddr),
                 AODV_ADDR_WIRE_SIZE);
    update_set(batch);
    rule_append(batch);
}

static void count_links(struct batch *batch, const char *chain, uint32_t direction,
                        const struct aodv_interface *links, size_t count)
{
    skip_control_messages(batch, chain);
    for (size_t i = 0; i < count; i++)
        count_link(batch, chain, direction, links[i].id);
}

/* The table */

static void add_table(struct batch *batch)
{
    struct nftnl_table *table = nftnl_table_alloc();

    if (!allocated(batch, table))
        return;
    batch->failed |= nftnl_table_set_str(table, NFTNL_TABLE_NAME, TABLE) < 0;
    nftnl_table_set_u32(table, NFTNL_TABLE_FLAGS, NFT_TABLE_F_OWNER);
    nftnl_table_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWTABLE, NLM_F_CREATE | NLM_F_EXCL),
                                    table);
    nftnl_table_free(table);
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

    if (!allocated(batch, set))
        return;
    nftnl_set_set_u32(set, NFTNL_SET_ID, 1);
    nftnl_set_set_u32(set, NFTNL_SET_FLAGS, NFT_SET_EVAL | NFT_SET_TIMEOUT);
    nftnl_set_set_u32(set, NFTNL_SET_KEY_TYPE, KEY_TYPE);
    nftnl_set_set_u32(set, NFTNL_SET_KEY_LEN, KEY_SIZE);
    nftnl_set_set_u32(set, NFTNL_SET_DESC_SIZE, MAX_FLOWS);
    nftnl_set_set_u64(set, NFTNL_SET_TIMEOUT, FLOW_TIMEOUT_MS);
    nftnl_set_nlmsg_build_payload(batch_add(batch, NFT_MSG_NEWSET, NLM_F_CREATE), set);
    nftnl_set_free(set);
}

static void change_chain(struct batch *batch, uint16_t type, const char *name, uint32_t hook)
{
    struct nftnl_chain *chain = nftnl_chain_alloc();

    if (!allocated(batch, chain))
        return;
    batch->failed |= nftnl_chain_set_str(chain, NFTNL_CHAIN_TABLE, TABLE) < 0 ||
                     nftnl_chain_set_str(chain, NFTNL_CHAIN_NAME, name) < 0;
    if (type == NFT_MSG_NEWCHAIN) {
        nftnl_chain_set_u32(chain, NFTNL_CHAIN_HOOKNUM, hook);
        nftnl_chain_set_s32(chain, NFTNL_CHAIN_PRIO,
                            hook == NF_INET_POST_ROUTING ? LEAVING_PRIORITY : ARRIVING_PRIORITY);
    }
    nftnl_chain_nlmsg_build_payload(
        batch_add(batch, type, type == NFT_MSG_NEWCHAIN ? NLM_F_CREATE : 0), chain);
    nftnl_chain_free(chain);
}

/* Makes the chain, or empties the one that is there. */
static void reset_chain(struct batch *batch, const char *name, uint32_t hook)
{
    change_chain(batch, NFT_MSG_NEWCHAIN, name, hook);
    rule_begin(batch, name);
    rule_end(batch, NFT_MSG_DELRULE, 0);
}

static int make_table(struct flows *flows)
{
    struct batch batch;

    flows->socket = mnl_socket_open2(NETLINK_NETFILTER, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (!flows->socket || mnl_socket_bind(flows->socket, 0, MNL_SOCKET_AUTOPID) < 0)
        return -errno;
    if (!batch_begin(&batch, flows, 0))
        return -ENOMEM;
    add_table(&batch);
    add_set(&batch);
    return batch_commit(&batch);
}

int flows_open(struct flows *flows)
{
    int result = make_table(flows);

    if (result < 0)
        flows_close(flows);
    return result;
}

void flows_close(struct flows *flows)
{
    if (flows->socket)
        mnl_socket_close(flows->socket);
    flows->socket = NULL;
}

int flows_watch(struct flows *flows, const struct aodv_interface *links, size_t count, unsigned tun)
{
    struct batch batch;

    if (!batch_begin(&batch, flows, count))
        return -ENOMEM;
    reset_chain(&batch, LEAVING, NF_INET_POST_ROUTING);
    count_links(&batch, LEAVING, NFT_META_OIF, links, count);
    reset_chain(&batch, ARRIVING, NF_INET_LOCAL_IN);
    count_links(&batch, ARRIVING, NFT_META_IIF, links, count);

    reset_chain(&batch, EXITING, NF_INET_FORWARD);
    if (tun) {
        skip_link(&batch, EXITING, NFT_META_OIF, tun);
        for (size_t i = 0; i < count; i++)
            skip_link(&batch, EXITING, NFT_META_OIF, links[i].id);
        count_links(&batch, EXITING, NFT_META_IIF, links, count);
    } else {
        change_chain(&batch, NFT_MSG_DELCHAIN, EXITING, NF_INET_FORWARD);
    }
    return batch_commit(&batch);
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

    if (key && size == KEY_SIZE) {
        struct aodv_flow_key flow = {aodv_addr_read(key),
                                     aodv_addr_read(key + AODV_ADDR_WIRE_SIZE)};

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
    uint8_t key[KEY_SIZE];

    if (!element)
        return false;
    aodv_addr_write(key, flow->source);
    aodv_addr_write(key + AODV_ADDR_WIRE_SIZE, flow->dest);
    nftnl_set_elem_set(element, NFTNL_SET_ELEM_KEY, key, sizeof key);
    nftnl_set_elem_add(set, element);
    return true;
}

int flows_read(struct flows *flows, const struct aodv_flow_key *only, flow_visit_fn *visit,
               void *sink)
{
    _Alignas(struct nlmsghdr) char bytes[256] = {0};
    struct nlmsghdr *request = nftnl_nlmsg_build_hdr(bytes, NFT_MSG_GETSETELEM, NFPROTO_IPV4,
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
    return (only && result == -ENOENT) || result == -EINTR ? 0 : result;
}
