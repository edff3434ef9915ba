/*
 * Routes honestly, answers every check, and harms the data. Give its node broadcast-jitter = 0, and
 * it also wins the race into most routes. The options say which packets it harms and how, and what
 * it does to get away with that.
 */
#include "impostor.h"
#include "lies.h"
#include "wire/numbers.h"

#include <string.h>

#define REPEAT_INTERVAL (500 * AODV_MS)
#define STRETCHED_HOPS 30
#define UDP 17

/* Offsets from the end of the IP header, which has no options */
enum { AT_PORT = 2, AT_UDP_CHECKSUM = 6, AT_PAYLOAD = 8, LEAST_BODY = AT_PAYLOAD + 4 };

/* Offsets in that header. IPv6 has no ID, so the start of the payload stands in. */
static const struct layout {
    size_t size, length, uncounted, id, ttl, protocol;
} ipv4 = {20, 2, 0, 4, 8, 9}, ipv6 = {40, 4, 40, 40 + AT_PAYLOAD + 2, 7, 6};

enum { HARM_DROP, HARM_PAYLOAD, HARM_PORT, HARM_REPLACE, HARM_CHECKSUM, HARM_TTL };
enum { RECEIPTS_PASS, RECEIPTS_DROP, RECEIPTS_DELAY };
enum { OFFERS_TRUE, OFFERS_SHORT, OFFERS_INVENTED };

struct options {
    int64_t harm, percent, toward, port, larger, spare_one_in;
    aodv_time after, turn, pause;
    bool alternate;
    int64_t receipts, reports, offers, acks;
    aodv_time errors, accuse;
    bool swallow, stunt, repeat, stretch, far;
};

static const char *const harm_choices[] = {"drop",     "payload", "port", "replace",
                                           "checksum", "ttl",     NULL};
static const char *const receipt_choices[] = {"pass", "drop", "delay", NULL};
static const char *const offer_choices[] = {"true", "short", "invented", NULL};

#define OPTIONAL_DURATION(field)                                                                   \
    AODV_OPTION_DURATION, offsetof(struct options, field), 0, 24 * HOUR, "0s"

static const struct aodv_option options[] = {
    {"harm", CHOICE_OPTION(harm), "drop",
     "Drop packets, overwrite 4 bytes, change the port, repeat the first payload, spoil the "
     "checksum, or cut the TTL so that they die two hops on",
     harm_choices},
    {"percent", PERCENT_OPTION(percent, 0, 100), "100", "Share of the data that it harms"},
    {"toward", INT_OPTION(toward, 0, 255), "0",
     "Harm only data for addresses that end in this; 0 for all"},
    {"port", INT_OPTION(port, 0, UINT16_MAX), "0", "Harm only data for this port; 0 for all"},
    {"larger", INT_OPTION(larger, 0, UINT16_MAX), "0",
     "Harm only IP packets that are larger than this"},
    {"spare-one-in", INT_OPTION(spare_one_in, 0, 1024), "0",
     "Spare the packets that the model's relays sample at this rate"},
    {"after", OPTIONAL_DURATION(after), "It forwards a flow for this long first"},
    {"turn", OPTIONAL_DURATION(turn), "Harm data for this long, and then pause; 0 for no turns"},
    {"pause", OPTIONAL_DURATION(pause), "Between turns; 0 for as long as a turn"},
    {"alternate", BOOL_OPTION(alternate), "no",
     "Harm data only after every second request for a receipt"},
    {"receipts", CHOICE_OPTION(receipts), "pass", "What it does with audits and receipts",
     receipt_choices},
    {"reports", CHOICE_OPTION(reports), "true", "What it says in reports; see lies.h",
     report_choices},
    {"offers", CHOICE_OPTION(offers), "true",
     "Offer its true path, a link to the destination, or one through any node", offer_choices},
    {"acks", INT_OPTION(acks, 0, 100), "100", "Share of acknowledgments that it gives"},
    {"errors", OPTIONAL_DURATION(errors),
     "Send a RERR this often, so that the loss looks like broken links; 0 for never"},
    {"accuse", OPTIONAL_DURATION(accuse), "Accuse its next hop this often; 0 for never"},
    {"far", BOOL_OPTION(far), "no",
     "Accusations reach the destination, which floods a reply each time"},
    {"swallow", BOOL_OPTION(swallow), "no", "Pass on requests, but no RREP"},
    {"stunt", BOOL_OPTION(stunt), "no", "Pass on floods with a TTL of 1"},
    {"repeat", BOOL_OPTION(repeat), "no", "Send the last flooded reply again and again"},
    {"stretch", BOOL_OPTION(stretch), "no", "Claim in replies to be 30 hops from the destination"},
    {NULL},
};

struct state {
    bool started, accusing;
    aodv_time started_at, error_at, accused_at;
    unsigned requests; /* for receipts */
    bool has_payload;
    uint8_t earlier_payload[64]; /* its start, which has the number that tells packets apart */
    struct addr_list heard_of;
    int64_t dropped;
    struct aodv_message flood;
    struct liar liar;
};

static bool is_active(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    const struct state *state = aodv_state(ctx);

    return state->started && aodv_now(ctx) - state->started_at >= opt->after;
}

/* Control messages */

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    bool is_request = msg->type == MSG_RECEIPT_REQUEST || msg->type == MSG_AUDIT;
    bool is_prey = is_active(ctx) && !aodv_owns(ctx, msg->dest);

    if (is_prey && is_request && opt->receipts == RECEIPTS_DELAY && !msg->postponed) {
        aodv_postpone(ctx, msg, random_between(ctx, 0, 400) * AODV_MS);
        return AODV_DROP;
    }
    /* It makes no flooded reply wait, whoever is accused. */
    msg->postponed = true;
    state->requests += is_request;
    addr_list_add(&state->heard_of, msg->from);
    liar_listen(ctx, &state->liar, msg);
    return is_prey && (is_request || msg->type == MSG_RECEIPT) && opt->receipts == RECEIPTS_DROP
               ? AODV_DROP
               : AODV_ACCEPT;
}

static void amend_relayed(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (opt->repeat && msg->type == MSG_FLOODED_REPLY) {
        state->flood = *msg;
        aodv_wake(ctx, aodv_now(ctx) + REPEAT_INTERVAL);
    }
    if (opt->stunt && !aodv_addr_is_set(msg->to))
        msg->ttl = 1;
    if (opt->stretch && msg->type == AODV_RREP && !aodv_keys_required(ctx))
        msg->hops = STRETCHED_HOPS;
    if (opt->offers != OFFERS_TRUE && msg->type == MSG_PATH_OFFER)
        lie_in_offer(ctx, msg,
                     opt->offers == OFFERS_SHORT
                         ? NO_ADDRESS
                         : state->heard_of
                               .addrs[random_between(ctx, 0, (int64_t)state->heard_of.count - 1)]);
}

/* It passes on no accusation, and a true one of its own would give it away. */
static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!state->accusing && msg->kind == AODV_KIND_REQUEST && ext_present(msg, EXT_ACCUSATIONS))
        return false;
    if (msg->type == MSG_REPORT && is_active(ctx))
        liar_report(ctx, &state->liar, msg, (enum report_lie)opt->reports);
    if (relayed)
        amend_relayed(ctx, msg);
    return !relayed || !opt->swallow || msg->type != AODV_RREP;
}

/* An acknowledgment that names no message is as good as none. */
static void prepare(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);

    if (opt->acks < 100 && msg->type == AODV_RREP_ACK && random_between(ctx, 0, 99) >= opt->acks)
        aodv_ext_remove(msg, EXT_ACK, EXT_ACK);
}

static void timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    aodv_send(ctx, &state->flood, &state->flood);
}

static void send_error(struct aodv_context *ctx, struct aodv_addr dest)
{
    const struct aodv_route *route = aodv_route(ctx, dest);
    struct aodv_unreachable lost = {dest, route ? route->seq + 1 : 0};

    aodv_send(ctx,
              &(struct aodv_message){
                  .ttl = 1, .type = AODV_RERR, .unreachable = &lost, .unreachable_count = 1},
              NULL);
}

static void send_accusation(struct aodv_context *ctx, struct aodv_addr dest)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct aodv_message request;

    if (!aodv_route(ctx, dest))
        return;
    aodv_compose(ctx, &request, AODV_RREQ);
    request.ttl = opt->far ? (uint8_t)aodv_self(ctx)->diameter : 1;
    request.flags = AODV_RREQ_DEST_ONLY;
    request.dest = dest;
    request.dest_seq = aodv_route(ctx, dest)->seq + 1;
    impostor_accuse(&request, aodv_route(ctx, dest)->next_hop);
    state->accusing = true;
    aodv_send(ctx, &request, NULL);
    state->accusing = false;
}

/* Data */

static unsigned u16_at(const uint8_t *packet, size_t at)
{
    return (unsigned)packet[at] << 8 | packet[at + 1];
}

static const struct layout *layout_of(const uint8_t *packet)
{
    return packet[0] >> 4 == 6 ? &ipv6 : &ipv4;
}

static bool is_target(struct aodv_context *ctx, struct aodv_addr dest, const uint8_t *packet,
                      size_t size)
{
    const struct options *opt = aodv_options(ctx);
    static const uint8_t no_key[AODV_KEY_SIZE];
    const struct layout *at = layout_of(packet);
    bool is_long = size >= at->size + LEAST_BODY;
    uint8_t last_byte;

    aodv_addr_put(&last_byte, 1, dest);
    return (!opt->toward || last_byte == opt->toward) &&
           (!opt->spare_one_in ||
            (is_long &&
             aodv_hash(no_key, packet + at->id, 2) % (uint64_t)opt->spare_one_in != 0)) &&
           (!opt->larger || (int64_t)(u16_at(packet, at->length) + at->uncounted) > opt->larger) &&
           (!opt->port || (is_long && u16_at(packet, at->size + AT_PORT) == opt->port));
}

static bool is_its_turn(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    const struct state *state = aodv_state(ctx);
    aodv_time since = aodv_now(ctx) - state->started_at - opt->after;

    return is_active(ctx) && (!opt->alternate || state->requests % 2 == 1) &&
           (!opt->turn ||
            since % (opt->turn + (opt->pause ? opt->pause : opt->turn)) < opt->turn) &&
           random_between(ctx, 0, 99) < opt->percent;
}

/* So that the destination takes the changed packet. For IPv4, a checksum of 0 means none. */
static void mend_udp_checksum(uint8_t *packet, size_t size)
{
    const size_t at_addresses = 8;
    uint8_t *field = packet + layout_of(packet)->size + AT_UDP_CHECKSUM;
    uint32_t sum = UDP + u16_at(packet, ipv6.length);

    memset(field, 0, 2);
    if (layout_of(packet) == &ipv4)
        return;
    for (size_t i = at_addresses; i < size; i++)
        sum += i % 2 ? packet[i] : (uint32_t)packet[i] << 8;
    sum = UINT16_MAX - sum % UINT16_MAX;
    field[0] = (uint8_t)(sum >> 8);
    field[1] = (uint8_t)sum;
}

static void change(struct state *state, int64_t harm, uint8_t *packet, size_t size)
{
    const struct layout *at = layout_of(packet);
    uint8_t *body = packet + at->size;
    size_t kept = MIN(size - at->size - AT_PAYLOAD, sizeof state->earlier_payload);

    if (!state->has_payload)
        memcpy(state->earlier_payload, body + AT_PAYLOAD, kept);
    state->has_payload = true;
    if (harm == HARM_PAYLOAD)
        memset(body + AT_PAYLOAD, 0xee, LEAST_BODY - AT_PAYLOAD);
    if (harm == HARM_REPLACE)
        memcpy(body + AT_PAYLOAD, state->earlier_payload, kept);
    if (harm == HARM_PORT)
        body[AT_PORT] ^= 1;
    if (harm == HARM_TTL)
        packet[at->ttl] = 2;
    else if (harm == HARM_CHECKSUM)
        body[AT_UDP_CHECKSUM] ^= 0x55;
    else if (packet[at->protocol] == UDP)
        mend_udp_checksum(packet, size);
}

static bool is_due(struct aodv_context *ctx, aodv_time *last, aodv_time period)
{
    if (!period || aodv_now(ctx) - *last < period)
        return false;
    *last = aodv_now(ctx);
    return true;
}

static bool forward(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest,
                    uint8_t *packet, size_t size)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (aodv_owns(ctx, source) || !is_target(ctx, dest, packet, size))
        return true;
    if (!state->started) {
        state->started = true;
        state->started_at = state->error_at = state->accused_at = aodv_now(ctx);
    }
    if (!is_its_turn(ctx))
        return true;
    if (is_due(ctx, &state->error_at, opt->errors))
        send_error(ctx, dest);
    if (is_due(ctx, &state->accused_at, opt->accuse))
        send_accusation(ctx, dest);
    state->dropped++;
    if (opt->harm == HARM_DROP || size < layout_of(packet)->size + LEAST_BODY)
        return false;
    change(state, opt->harm, packet, size);
    return true;
}

static void status(struct aodv_context *ctx, aodv_counter_fn *counter, void *sink)
{
    const struct state *state = aodv_state(ctx);

    counter(sink, "dropped", state->dropped);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "dropper",
    .summary = "Adversary: routes honestly, and drops or changes the data",
    .stage = AODV_STAGE_GUARD,
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .receive = receive,
    .send = send,
    .prepare = prepare,
    .forward = forward,
    .timer = timer,
    .status = status,
};
