/* A sequence of events for a chain of whole engines. The invariants are in rig.c. */
#include "rig.h"

#include "policy/registry.h"
#include "wire/numbers.h"

#include <netinet/in.h>
#include <sys/param.h>

#define FIRST_POLICY_MESSAGE 32
#define POLICY_MESSAGES 15
#define FIRST_POLICY_EXTENSION 95
#define LONGEST_RUN (300 * AODV_SECOND)

/* Mostly one of a few hosts, so that events concern each other. */
static struct aodv_addr take_addr(struct input *in)
{
    static const uint32_t odd[] = {0, 0x7f000001, 0xe0000001, 0xffffffff, 0x0a0000ff, 0x0a000100};
    uint8_t byte = take_byte(in);

    if (byte >= 256 - COUNT(odd))
        return rig_addr(odd[255 - byte]);
    if (byte >= 192 && byte < 224)
        return rig_addr(0xc0000200 + (byte - 192U) * 13);
    return rig_host(byte < 224 ? 1 + byte % 6 : byte);
}

static uint32_t take_number(struct input *in)
{
    static const uint32_t edges[] = {0, 0, 0, 0, 3000, 65530, INT32_MAX - 8, UINT32_MAX - 8};
    uint8_t byte = take_byte(in);

    return edges[byte >> 5] + (byte & 31);
}

/* Mostly of the size that its reader wants, and with the hop count that it must repeat. */
static void take_nested(struct input *in, struct aodv_message *msg, uint8_t type)
{
    static const uint8_t sizes[] = {
        [NESTED_BEACON] = 7,       [NESTED_LINK_REPORT] = 7, [NESTED_PADDING] = 128,
        [NESTED_COST] = 5,         [NESTED_REROUTE] = 1,     [NESTED_LINK_KEY] = 36,
        [NESTED_LINK_ADDRESS] = 6, [NESTED_PATH] = 9};
    uint8_t value[UINT8_MAX] = {0}, form = take_byte(in);

    type %= COUNT(sizes);
    take_bytes(in, value, MIN(sizes[type], 7));
    if (form < 192 && (type == NESTED_BEACON || type == NESTED_COST))
        value[0] = msg->hops;
    aodv_nested_set(msg, type, value, form < 224 ? sizes[type] : take_byte(in));
}

/* Values are made of addresses, numbers or plain bytes, as the policies' are. */
static void take_extension(struct input *in, struct aodv_message *msg)
{
    uint8_t value[UINT8_MAX + 4] = {0}, type = take_byte(in), size = take_byte(in);

    if (type >= 192 && type < 240) {
        take_nested(in, msg, size);
        return;
    }
    size = size < 224 ? size % 32 : take_byte(in);
    for (size_t at = 0; at < size && at < 32; at += 4) {
        uint8_t form = take_byte(in) % 3;

        if (form == 0)
            aodv_addr_write(value + at, take_addr(in));
        else if (form == 1)
            aodv_u32_write(value + at, take_number(in));
        else
            take_bytes(in, value + at, 4);
    }
    aodv_ext_set(msg, type < 240 ? FIRST_POLICY_EXTENSION + type % 25 : type % 4, value, size);
}

/* Starts from nothing, or from the last message in the air, whose IDs and nonces it then knows. */
static void take_message(struct input *in, const struct rig *rig, struct aodv_message *msg,
                         struct aodv_unreachable list[4])
{
    uint8_t type = take_byte(in), fields = take_byte(in), form = take_byte(in);

    *msg = form & 1 ? rig->last_sent : (struct aodv_message){.lifetime_ms = 6000};
    if (!(form & 1))
        fields |= 3;
    msg->type = type % 16 < 9 ? 1 + type % 4 : FIRST_POLICY_MESSAGE + type / 16 % POLICY_MESSAGES;
    msg->ttl = form & 2 ? 1 : 30;
    msg->reliable = form & 4;
    msg->dest = fields & 1 ? take_addr(in) : msg->dest;
    msg->origin = fields & 2 ? take_addr(in) : msg->origin;
    msg->dest_seq = fields & 4 ? take_number(in) : msg->dest_seq;
    msg->origin_seq = fields & 8 ? take_number(in) : msg->origin_seq;
    msg->id = fields & 16 ? take_number(in) : msg->id;
    msg->lifetime_ms = fields & 32 ? take_number(in) : msg->lifetime_ms;
    msg->flags = fields & 64 ? take_byte(in) : msg->flags;
    msg->hops = fields & 128 ? take_byte(in) : msg->hops;
    msg->prefix_size = form & 8 ? take_byte(in) % 32 : msg->prefix_size;
    msg->unreachable = list;
    msg->unreachable_count = msg->type == AODV_RERR ? 1 + type / 64 : 0;
    for (size_t i = 0; i < msg->unreachable_count; i++) {
        list[i].dest = take_addr(in);
        list[i].seq = take_number(in);
    }
    for (int left = form / 64; left > 0; left--)
        take_extension(in, msg);
    msg->kind = message_kind(msg);
}

static void inject(struct input *in, struct rig_node *node)
{
    struct aodv_unreachable list[4];
    struct aodv_message msg;
    uint8_t wire[AODV_MAX_DATAGRAM], envelope = take_byte(in);
    struct aodv_addr from = take_addr(in), to = envelope & 1 ? node->interfaces[0].addr : ADDR_NONE;

    take_message(in, node->rig, &msg, list);
    aodv_node_receive(node->engine,
                      &(struct aodv_datagram){envelope < 224 ? 1 : 2, from, to, msg.ttl, wire,
                                              aodv_encode(&msg, wire)},
                      node->rig->now);
}

static void speak(struct input *in, struct rig_node *node)
{
    struct aodv_unreachable list[4];
    struct aodv_message msg;

    take_message(in, node->rig, &msg, list);
    msg.to = take_byte(in) & 1 ? take_addr(in) : ADDR_NONE;
    rig_speak(node, &msg);
}

/* A neighbor's word on a link: a broadcast check, or an answer to the last message in the air. */
static void claim_measures(struct input *in, struct rig_node *node)
{
    uint8_t wire[AODV_MAX_DATAGRAM], form = take_byte(in);
    struct aodv_addr from = take_addr(in), own = node->interfaces[0].addr;
    struct aodv_message msg = {.type = form & 1 ? AODV_RREP_ACK : MSG_LINK_CHECK,
                               .flags = form & 0x80,
                               .dest = own,
                               .origin = from};
    size_t size;
    const uint8_t *sent = aodv_ext_get(&node->rig->last_sent, EXT_ACK, &size);

    if (size == 6) {
        uint8_t echo[6];

        memcpy(echo, sent, size);
        if (form & 2)
            aodv_u32_write(echo + 2,
                           aodv_u32_read(sent + 2) - ((uint32_t)take_byte(in) << (form >> 2 & 31)));
        aodv_ext_set(&msg, EXT_ACK, echo, size);
    }
    take_nested(in, &msg, NESTED_BEACON);
    take_nested(in, &msg, NESTED_LINK_REPORT);
    aodv_node_receive(node->engine,
                      &(struct aodv_datagram){1, from, form & 1 ? own : ADDR_NONE, 1, wire,
                                              aodv_encode(&msg, wire)},
                      node->rig->now);
}

static void damage_frame(struct input *in, struct rig_node *node)
{
    struct rig *rig = node->rig;
    struct rig_frame *frame = &rig->frames[(rig->frames_sent - 1) % RIG_FRAMES];
    size_t at = take_byte(in);

    if (rig->frames_heard < rig->frames_sent)
        frame->bytes[at % frame->datagram.size] ^= take_byte(in);
}

static void hand_packet(struct input *in, struct rig_node *node)
{
    struct aodv_addr source = take_byte(in) & 1 ? take_addr(in) : node->interfaces[0].addr;

    rig_packet(node, source, take_addr(in));
}

/* Counted here, and at the nodes after this one unless the packets are dropped on the way. */
static void count_flow(struct input *in, struct rig_node *node)
{
    uint8_t form = take_byte(in), packets = take_byte(in);
    struct aodv_flow_key key = {form & 8 ? take_addr(in) : node->interfaces[0].addr, ADDR_NONE};

    key.dest = take_addr(in);
    for (struct rig_node *end = form & 16 ? node->rig->nodes + RIG_NODES : node + 1; node < end;
         node++) {
        node->flows[form % RIG_FLOWS].key = key;
        node->flows[form % RIG_FLOWS].packets += packets;
    }
}

static void pass_time(struct input *in, struct rig_node *node)
{
    aodv_time byte = take_byte(in);

    if (node->rig->now < LONGEST_RUN)
        rig_run(node->rig,
                byte < 248 ? byte * byte * AODV_MS / 64 : AODV_SECOND << (byte - 248) / 2);
}

/* Data along the whole chain, for long enough that its links are checked in every form. */
static void stream(struct input *in, struct rig_node *node)
{
    struct rig *rig = node->rig;
    uint8_t form = take_byte(in);
    struct aodv_flow_key key = {rig_host(1), rig_host(RIG_NODES)};

    rig_packet(rig->nodes, key.source, key.dest);
    for (int left = 1 + form % 16; left > 0 && rig->now < LONGEST_RUN; left--) {
        for (struct rig_node *each = rig->nodes; each < rig->nodes + RIG_NODES; each++) {
            each->flows[0].key = key;
            each->flows[0].packets += 1 + form / 16;
        }
        rig_run(rig, 100 * AODV_MS);
    }
}

/* From 32 microseconds to 4 seconds */
static void change_hop_time(struct input *in, struct rig_node *node)
{
    node->rig->hop_time = (aodv_time)32 << take_byte(in) % 18;
}

static void count_frames(struct input *in, struct rig_node *node)
{
    struct aodv_link_report *report = &node->radio[take_byte(in) % RIG_NODES];

    report->delivered = take_number(in);
    report->failed = take_number(in);
    report->retries = take_number(in);
    report->bits_per_second = 100.0 * take_number(in);
}

static void answer_probe(struct input *in, struct rig_node *node)
{
    aodv_node_link_alive(
        node->engine, take_byte(in) & 1 ? (struct aodv_next_hop){take_addr(in), 1} : node->probed,
        node->rig->now);
}

static void lose_link(struct input *in, struct rig_node *node)
{
    aodv_node_link_lost(node->engine, (struct aodv_next_hop){take_addr(in), 1}, node->rig->now);
}

static void change_interfaces(struct input *in, struct rig_node *node)
{
    uint8_t form = take_byte(in);

    if (form & 64) {
        struct aodv_prefix uplink = prefix_of(rig_network().addr, take_byte(in) % 33);

        aodv_node_set_local_routes(node->engine, &uplink, form & 1, node->rig->now);
        return;
    }
    node->deaf = form & 128;
    node->interface_count = (form & 15) % 3;
    if (form & 16)
        node->interfaces[form >> 5 & 1].addr = rig_host(1 + take_byte(in) % 6);
    rig_attach(node);
}

static void reload(struct input *in, struct rig_node *node)
{
    rig_reload(node, take_byte(in));
}

static void ignore_counter(void *sink, const char *name, int64_t value)
{
    (void)sink, (void)name, (void)value;
}

static void operate(struct input *in, struct rig_node *node)
{
    uint8_t form = take_byte(in);
    aodv_time now = node->rig->now;
    struct aodv_addr addr = take_addr(in);
    struct aodv_text error;

    if (form % 4 == 0)
        aodv_node_blacklist_add(node->engine, addr, form * (50 * AODV_MS), now, &error);
    else if (form % 4 == 1)
        aodv_node_blacklist_remove(node->engine, addr, now);
    else if (form % 4 == 2)
        aodv_node_discover(node->engine, addr, now, &error);
    else if (form & 4)
        aodv_node_trace(node->engine, addr,
                        (enum trace_round[]){TRACE_FOLLOW, TRACE_WAKE, TRACE_POLL}[form / 8 % 3],
                        form / 32, now);
    else
        aodv_node_set_speed(node->engine, form);
    for (size_t i = 0; builtin_policies[i]; i++)
        aodv_node_policy_status(node->engine, builtin_policies[i]->name, ignore_counter, NULL);
}

/* One bit for each node that takes samples, and one that closes the chain into a ring, in which a
 * flow has a second way. */
static void equip(struct input *in, struct rig_node *node)
{
    uint8_t form = take_byte(in);

    for (size_t i = 0; i < RIG_NODES; i++)
        aodv_node_set_sampling(node->rig->nodes[i].engine, form >> i & 1);
    node->rig->is_ring = form >> RIG_NODES & 1;
}

static void harm_data(struct input *in, struct rig_node *node)
{
    uint8_t form = take_byte(in);

    node->harm[form % 16 % RIG_NODES] = form / 16 % RIG_HARMS;
}

/* Up to 3.2 s of a flow, in which every so many packets differ in kind and are exposed to harm. */
static void send_data(struct input *in, struct rig_node *node)
{
    struct rig *rig = node->rig;
    uint8_t form = take_byte(in), pace = take_byte(in), odd = take_byte(in);
    struct rig_node *dest = &rig->nodes[(node - rig->nodes + 1 + form / 128) % RIG_NODES];
    const struct aodv_sample
        usual = {.size = 100, .port = 9, IPPROTO_UDP, 64, AODV_SAMPLE_KEPT_BY_ALL},
        exposed = {.size = (uint16_t)(100 + odd / 16 * 90),
                   .port = 9 + odd % 2,
                   IPPROTO_UDP,
                   odd & 2 ? 8 : 64,
                   odd & 4 ? AODV_SAMPLE_KEPT_BY_SECRET : AODV_SAMPLE_KEPT_BY_ALL};
    unsigned sent = 0;

    for (int left = 1 + form % 32; left > 0 && rig->now < LONGEST_RUN; left--) {
        for (int burst = 1 + pace % 32; burst > 0; burst--) {
            bool is_exposed = sent++ % (1U + pace / 32) == 0;

            rig_carry(node, dest, is_exposed ? exposed : usual, is_exposed);
        }
        rig_run(rig, 100 * AODV_MS);
    }
}

static void plan_lie(struct input *in, struct rig_node *node)
{
    uint8_t form = take_byte(in), parts = take_byte(in);
    struct rig_lie lie = {MSG_AUDIT + form % 16 % 5, 1 + form / 16, .withheld = parts & 16};

    lie.flags = parts & 1 ? take_byte(in) : 0;
    lie.hops = parts & 2 ? take_byte(in) : 0;
    if (parts & 4) {
        lie.at = take_byte(in);
        take_bytes(in, lie.bits, sizeof lie.bits);
    }
    if (parts & 8)
        lie.growth = (int16_t)((take_byte(in) - 128) * (1 + parts / 32));
    rig_lie(node, &lie);
}

typedef void event_fn(struct input *in, struct rig_node *node);

static event_fn *const events[] = {
    pass_time,    pass_time,      pass_time, pass_time,         inject,
    inject,       inject,         speak,     hand_packet,       hand_packet,
    count_flow,   damage_frame,   lose_link, change_interfaces, reload,
    operate,      claim_measures, stream,    change_hop_time,   count_frames,
    answer_probe,
};

/* Bytes from this one on pick the events that audits need. */
#define FIRST_AUDIT_EVENT 192
static event_fn *const audit_events[] = {equip, harm_data, send_data, plan_lie};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input in = {data, size};
    struct rig *rig = rig_new(take_byte(&in));

    if (!rig)
        return 0;
    rig_run(rig, AODV_SECOND);
    while (in.size) {
        uint8_t byte = take_byte(&in);
        event_fn *const *list = byte < FIRST_AUDIT_EVENT ? events : audit_events;
        size_t count = byte < FIRST_AUDIT_EVENT ? COUNT(events) : COUNT(audit_events);

        list[byte % count](&in, &rig->nodes[byte / count % RIG_NODES]);
        rig_run(rig, 0);
    }
    rig_run(rig, AODV_SECOND);
    rig_free(rig);
    return 0;
}
