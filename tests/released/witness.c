/*
 * A plugin for ABI 1 that uses every hook and every function of the released <aodvd/policy.h>.
 *
 * It stands for plugins that users have built already. So it is compiled against the released
 * header, and must never be changed to suit a newer daemon.
 *
 * Its status has a counter for each hook, function and event, which counts the times that it was
 * seen to work as the header says. A wrong result is counted as wrong_NAME.
 */
#include <aodvd/policy.h>

#include <stdio.h>
#include <string.h>

#define TICK (50 * AODV_MS)
#define POSTPONEMENT (20 * AODV_MS)
#define DISCOVERY_WAIT AODV_SECOND
#define MAX_COUNTERS 128

enum { MSG_GREETING = 200 };
enum { EXT_MARK = 90, EXT_HELD = 91, EXT_SEAL = 120 };
enum { DATA_PASS, DATA_DROP };

struct options {
    bool doubt;
    int64_t convict;
    aodv_time period;
    int64_t data;
};

static const char *const data_choices[] = {"pass", "drop", NULL};

static const struct aodv_option options[] = {
    {"doubt", AODV_OPTION_BOOL, offsetof(struct options, doubt), 0, 1, "yes",
     "Doubt each reply to this node for a moment"},
    {"convict", AODV_OPTION_INT, offsetof(struct options, convict), 0, 254, "0",
     "Blacklist the node whose address ends in this, once"},
    {"period", AODV_OPTION_DURATION, offsetof(struct options, period), AODV_MS, 3600 * AODV_SECOND,
     "10min", "How long that node is blacklisted"},
    {"data", AODV_OPTION_CHOICE, offsetof(struct options, data), 0, 0, "pass",
     "What becomes of data packets", data_choices},
    {NULL},
};

struct counter {
    char name[48];
    int64_t value;
};

struct entry {
    uint32_t key;
    uint32_t value;
};

struct state {
    struct counter counters[MAX_COUNTERS];
    struct aodv_table *expiring;
    aodv_time wake_at;
    struct aodv_addr to_greet, convicted;
    struct aodv_addr doubted_neighbor, doubted_dest;
    struct aodv_addr refreshing;
    struct aodv_addr waiting; /* the destination of a discovery that was told to wait */
    aodv_time waiting_since;
};

/* Counters */

static struct counter *counter_named(struct aodv_context *ctx, const char *name)
{
    struct state *state = aodv_state(ctx);
    struct counter *counter = state->counters;

    while (counter < &state->counters[MAX_COUNTERS - 1] && counter->name[0] &&
           strcmp(counter->name, name) != 0)
        counter++;
    snprintf(counter->name, sizeof counter->name, "%s", name);
    return counter;
}

static void count(struct aodv_context *ctx, const char *name)
{
    counter_named(ctx, name)->value++;
}

static void expect(struct aodv_context *ctx, const char *name, bool right)
{
    struct counter outcome;

    snprintf(outcome.name, sizeof outcome.name, "%s%s", right ? "" : "wrong_", name);
    count(ctx, outcome.name);
}

/* Functions that need no mesh */

static struct aodv_addr mesh_address(uint8_t last)
{
    return aodv_addr_read((const uint8_t[]){10, 66, 0, last});
}

static void try_addresses(struct aodv_context *ctx)
{
    struct aodv_addr one = mesh_address(1), two = mesh_address(2), none = {{0}};
    uint8_t wire[AODV_ADDR_WIRE_SIZE + 1] = {0};

    expect(ctx, "aodv_addr_read", !aodv_addr_equal(one, none));
    expect(ctx, "aodv_addr_equal", aodv_addr_equal(one, one) && !aodv_addr_equal(one, two));
    expect(ctx, "aodv_addr_is_set", aodv_addr_is_set(one) && !aodv_addr_is_set(none));
    expect(ctx, "aodv_addr_format", strcmp(AODV_ADDR_TEXT(two), "10.66.0.2") == 0);
    aodv_addr_write(wire, two);
    expect(ctx, "aodv_addr_write", memcmp(wire, (uint8_t[]){10, 66, 0, 2, 0}, sizeof wire) == 0);
    expect(ctx, "aodv_prefix_contains",
           aodv_prefix_contains((struct aodv_prefix){mesh_address(0), 31}, one) &&
               !aodv_prefix_contains((struct aodv_prefix){mesh_address(0), 31}, two));
}

static void try_numbers(struct aodv_context *ctx)
{
    uint8_t wire[4], first[16] = {0}, second[16] = {0};

    aodv_u32_write(wire, 0x01020304);
    expect(ctx, "aodv_u32_write", memcmp(wire, (uint8_t[]){1, 2, 3, 4}, sizeof wire) == 0);
    expect(ctx, "aodv_u32_read", aodv_u32_read((uint8_t[]){1, 2, 3, 4}) == 0x01020304);
    expect(ctx, "aodv_seq_ahead", aodv_seq_ahead(1, UINT32_MAX) == 2 && aodv_seq_ahead(1, 4) == -3);
    aodv_random(ctx, first, sizeof first);
    aodv_random(ctx, second, sizeof second);
    expect(ctx, "aodv_random", memcmp(first, second, sizeof first) != 0);
}

static void try_messages(struct aodv_context *ctx)
{
    static const uint8_t encoded[] = {
        1, 0x10, 0, 3, 0, 0, 0, 4, 10, 66, 0, 1, 0, 0, 0, 5, 10, 66, 0, 2, 0, 0, 0, 6, 90, 1, 'm',
    };
    struct aodv_message msg = {.to = mesh_address(3),
                               .ttl = 9,
                               .kind = AODV_KIND_REQUEST,
                               .type = AODV_RREQ,
                               .flags = AODV_RREQ_DEST_ONLY,
                               .hops = 3,
                               .id = 4,
                               .dest = mesh_address(1),
                               .dest_seq = 5,
                               .origin = mesh_address(2),
                               .origin_seq = 6};
    struct aodv_message copy;
    uint8_t wire[AODV_MAX_DATAGRAM];
    size_t size;

    expect(ctx, "aodv_ext_set",
           aodv_ext_set(&msg, EXT_MARK, "m", 1) && aodv_ext_set(&msg, EXT_SEAL, "seal", 4) &&
               msg.extensions_size == 9);
    const uint8_t *value = aodv_ext_get(&msg, EXT_SEAL, &size);
    expect(ctx, "aodv_ext_get", value && size == 4 && memcmp(value, "seal", 4) == 0);
    aodv_relay(&copy, &msg);
    expect(ctx, "aodv_relay",
           copy.hops == 4 && copy.ttl == 8 && !aodv_addr_is_set(copy.to) &&
               aodv_ext_get(&copy, EXT_MARK, &size) && !aodv_ext_get(&copy, EXT_SEAL, &size));
    aodv_ext_remove(&msg, EXT_SEAL, EXT_SEAL);
    expect(ctx, "aodv_ext_remove", msg.extensions_size == 3);
    expect(ctx, "aodv_encode",
           aodv_encode(&msg, wire) == sizeof encoded && memcmp(wire, encoded, sizeof encoded) == 0);

    msg = (struct aodv_message){
        .kind = AODV_KIND_REPLY, .type = AODV_RREP, .dest = mesh_address(0), .prefix_size = 24};
    expect(ctx, "aodv_reply_prefix_length", aodv_reply_prefix_length(&msg) == 24);
}

static void try_tables(struct aodv_context *ctx)
{
    struct aodv_table *table = aodv_table_new(ctx, sizeof(uint32_t), sizeof(struct entry), 2);
    uint32_t walk = 0;

    expect(ctx, "aodv_table_new", table);
    if (!table)
        return;
    for (uint32_t key = 1; key <= 3; key++) {
        struct entry *entry = aodv_table_put(table, &key);

        expect(ctx, "aodv_table_put", entry && entry->key == key && entry->value == 0);
        if (entry)
            entry->value = key;
    }
    expect(ctx, "aodv_table_get",
           !aodv_table_get(table, &(uint32_t){1}) && aodv_table_get(table, &(uint32_t){3}));
    AODV_TABLE_FOREACH(struct entry, entry, table) {
        walk = 10 * walk + entry->value;
        aodv_table_delete(table, entry);
    }
    expect(ctx, "aodv_table_next", walk == 23);
    expect(ctx, "aodv_table_delete", !aodv_table_next(table, NULL));
}

static void try_questions(struct aodv_context *ctx)
{
    const struct aodv_self *self = aodv_self(ctx);
    size_t size;

    expect(ctx, "aodv_self",
           self->mesh.length == 24 && aodv_prefix_contains(self->mesh, self->addr) &&
               self->speed == 0 && self->hop_time > 0 && self->diameter > 1);
    expect(ctx, "aodv_owns", aodv_owns(ctx, self->addr) && !aodv_owns(ctx, mesh_address(99)));
    if (aodv_secret(ctx, "mesh-key", 0, &size))
        expect(ctx, "aodv_secret", size > 0 && !aodv_secret(ctx, "mesh-key", 1, &size));
}

/* Hooks: life cycle */

static void wake_soon(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    state->wake_at = aodv_now(ctx) + TICK;
    aodv_wake(ctx, state->wake_at);
}

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    count(ctx, "configure");
    if (opt->convict == 254)
        return "254 is above suspicion";
    if (state->expiring) {
        count(ctx, "aodv_state"); /* it has outlasted a reload */
        return NULL;
    }
    state->expiring = aodv_table_new(ctx, sizeof(uint32_t), sizeof(struct entry), 1);
    if (!state->expiring || !aodv_table_put(state->expiring, &(uint32_t){1}))
        return "out of memory";
    aodv_table_expire(state->expiring, TICK);
    wake_soon(ctx);
    return NULL;
}

static void stop(struct aodv_context *ctx)
{
    if (counter_named(ctx, "timer")->value > 0) /* not the scratch state of a config check */
        aodv_log(ctx, "the witness %s", "stops");
}

static void status(struct aodv_context *ctx, aodv_counter_fn *report, void *sink)
{
    const struct state *state = aodv_state(ctx);

    count(ctx, "status");
    for (size_t i = 0; i < MAX_COUNTERS && state->counters[i].name[0]; i++)
        report(sink, state->counters[i].name, state->counters[i].value);
}

/* Hooks: input */

static bool unseal(struct aodv_context *ctx, const struct aodv_message *msg)
{
    size_t size;
    const uint8_t *sealer = aodv_ext_get(msg, EXT_SEAL, &size);

    if (!sealer)
        return false;
    expect(ctx, "unseal",
           size == AODV_ADDR_WIRE_SIZE && aodv_addr_equal(aodv_addr_read(sealer), msg->from));
    return true;
}

/* A greeting is held back here, and later postponed, before it counts as received. */
static bool admit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct aodv_message held = *msg;
    size_t size;

    count(ctx, "admit");
    if (msg->type != MSG_GREETING)
        return true;
    if (aodv_ext_get(msg, EXT_HELD, &size)) {
        count(ctx, "aodv_redeliver");
        return true;
    }
    aodv_ext_set(&held, EXT_HELD, "h", 1);
    aodv_redeliver(ctx, &held);
    return false;
}

static enum aodv_verdict receive_greeting(struct aodv_context *ctx, const struct aodv_message *msg)
{
    size_t size;

    if (!msg->postponed) {
        expect(ctx, "admit", aodv_ext_get(msg, EXT_HELD, &size));
        aodv_postpone(ctx, msg, POSTPONEMENT);
        return AODV_DROP;
    }
    count(ctx, "aodv_postpone");
    expect(ctx, "aodv_send",
           msg->kind == AODV_KIND_OTHER && aodv_addr_equal(msg->origin, msg->from) &&
               aodv_owns(ctx, msg->dest));
    return AODV_ACCEPT;
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    size_t size;

    count(ctx, "receive");
    if (msg->type == MSG_GREETING)
        return receive_greeting(ctx, msg);
    if (msg->kind == AODV_KIND_REQUEST && msg->hops > 0 && aodv_ext_get(msg, EXT_MARK, &size))
        count(ctx, "send"); /* the originator's mark has come through a relay */
    if (msg->kind == AODV_KIND_REQUEST)
        count(ctx, aodv_seen(ctx, msg) ? "aodv_seen" : "not_seen");
    if (msg->kind != AODV_KIND_REPLY || !aodv_owns(ctx, msg->origin) || msg->hops == 0 ||
        !opt->doubt)
        return AODV_ACCEPT;

    const struct aodv_search *search = aodv_search(ctx, msg->origin, msg->dest);
    if (search)
        expect(ctx, "aodv_search",
               search->first <= search->last && search->last <= aodv_now(ctx) &&
                   search->first > aodv_now(ctx) - 600 * AODV_SECOND);
    state->doubted_neighbor = msg->from;
    state->doubted_dest = msg->dest;
    return aodv_because(ctx, AODV_DOUBT, "%d hops are worth a second look", msg->hops + 1);
}

/* Hooks: output and data */

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    struct state *state = aodv_state(ctx);

    if (msg->kind != AODV_KIND_REQUEST || aodv_addr_is_set(msg->to))
        return true;
    if (relayed) {
        expect(ctx, "relayed", relayed->id == msg->id && relayed->hops + 1 == msg->hops);
        return true;
    }
    if (aodv_addr_equal(msg->dest, state->refreshing))
        count(ctx, "aodv_refresh");
    if (aodv_addr_equal(msg->dest, state->waiting)) {
        expect(ctx, "aodv_discovery_wait", aodv_now(ctx) >= state->waiting_since + DISCOVERY_WAIT);
        state->waiting = (struct aodv_addr){{0}};
    }
    return aodv_ext_set(msg, EXT_MARK, "m", 1);
}

static void seal(struct aodv_context *ctx, struct aodv_message *msg)
{
    uint8_t sealer[AODV_ADDR_WIRE_SIZE];

    aodv_addr_write(sealer, msg->from);
    expect(ctx, "seal", aodv_ext_set(msg, EXT_SEAL, sealer, sizeof sealer));
}

static bool packet(struct aodv_context *ctx, struct aodv_addr source, struct aodv_addr dest)
{
    const struct options *opt = aodv_options(ctx);
    struct aodv_prefix mesh = aodv_self(ctx)->mesh;

    expect(ctx, "packet", aodv_prefix_contains(mesh, source) && aodv_prefix_contains(mesh, dest));
    return opt->data == DATA_PASS;
}

/* Hooks: events and time */

static void on_traffic(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);
    const struct aodv_route *found = aodv_route(ctx, event->subject);

    expect(ctx, "AODV_EVENT_TRAFFIC", aodv_owns(ctx, event->source));
    if (aodv_flow_packets(ctx, event->source, event->subject) > 1)
        expect(ctx, "aodv_flow_packets", !aodv_flow_packets(ctx, event->source, mesh_address(98)));
    if (!found || !found->valid || !found->in_use)
        return;

    struct aodv_route route = *found;
    expect(ctx, "aodv_route",
           aodv_addr_equal(route.dest, event->subject) && route.has_seq &&
               (route.hops == 1) == aodv_addr_equal(route.next_hop, route.dest));

    const struct aodv_neighbor *neighbor = aodv_neighbor(ctx, route.next_hop);
    if (neighbor)
        expect(ctx, "aodv_neighbor",
               aodv_addr_equal(neighbor->addr, route.next_hop) && neighbor->patience > 0 &&
                   neighbor->checks_lost <= neighbor->checks);
    state->to_greet = route.next_hop;

    /* A request that leaves while the route is valid and in use is the one asked for here. */
    if (counter_named(ctx, "aodv_refresh")->value == 0) {
        state->refreshing = route.dest;
        aodv_refresh(ctx, route.dest);
    }
}

static void on_discovery_start(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);

    expect(ctx, "AODV_EVENT_DISCOVERY_START", aodv_addr_is_set(event->subject));
    /* No node has this address, so the discovery is sure to send another request. */
    if (aodv_addr_equal(event->subject, mesh_address(99))) {
        state->waiting = event->subject;
        state->waiting_since = aodv_now(ctx);
        aodv_discovery_wait(ctx, event->subject, DISCOVERY_WAIT);
    }
}

static void on_blacklist_add(struct aodv_context *ctx, const struct aodv_event *event)
{
    const struct options *opt = aodv_options(ctx);
    const struct state *state = aodv_state(ctx);

    if (!aodv_addr_equal(event->subject, state->convicted))
        return;
    expect(ctx, "AODV_EVENT_BLACKLIST_ADD",
           event->policy && strcmp(event->policy, "witness") == 0 && event->text &&
               strcmp(event->text, "on orders") == 0);
    expect(ctx, "aodv_options", event->duration == opt->period);
}

static void on_event(struct aodv_context *ctx, const struct aodv_event *event)
{
    struct state *state = aodv_state(ctx);
    bool has_subject = aodv_addr_is_set(event->subject);

    count(ctx, "event");
    switch (event->type) {
    case AODV_EVENT_ROUTE_UP:
        expect(ctx, "AODV_EVENT_ROUTE_UP",
               aodv_addr_is_set(event->via) && event->hops > 0 &&
                   aodv_prefix_contains(event->network, event->subject));
        break;
    case AODV_EVENT_ROUTE_DOWN:
        expect(ctx, "AODV_EVENT_ROUTE_DOWN", has_subject && event->text);
        state->refreshing = (struct aodv_addr){{0}};
        break;
    case AODV_EVENT_DISCOVERY_START:
        on_discovery_start(ctx, event);
        break;
    case AODV_EVENT_DISCOVERY_FOUND:
        expect(ctx, "AODV_EVENT_DISCOVERY_FOUND", has_subject);
        break;
    case AODV_EVENT_DISCOVERY_FAILED:
        expect(ctx, "AODV_EVENT_DISCOVERY_FAILED", has_subject);
        break;
    case AODV_EVENT_NEIGHBOR_UP:
        expect(ctx, "AODV_EVENT_NEIGHBOR_UP", has_subject);
        break;
    case AODV_EVENT_NEIGHBOR_LOST:
        expect(ctx, "AODV_EVENT_NEIGHBOR_LOST", has_subject);
        break;
    case AODV_EVENT_BLACKLIST_ADD:
        on_blacklist_add(ctx, event);
        break;
    case AODV_EVENT_BLACKLIST_REMOVE:
        expect(ctx, "AODV_EVENT_BLACKLIST_REMOVE", has_subject);
        break;
    case AODV_EVENT_TRAFFIC:
        on_traffic(ctx, event);
        break;
    default:
        expect(ctx, "event", false); /* the rest are for the operator, or unknown to ABI 1 */
    }
}

static void greet(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    struct aodv_message msg;

    aodv_compose(ctx, &msg, MSG_GREETING);
    expect(ctx, "aodv_compose",
           msg.type == MSG_GREETING && msg.ttl == 1 && aodv_owns(ctx, msg.origin));
    msg.dest = msg.to = neighbor;
    aodv_send(ctx, &msg, NULL);
}

static void convict(struct aodv_context *ctx, struct aodv_addr suspect, aodv_time period)
{
    struct aodv_addr listed[2];

    aodv_report_avoiding(ctx, suspect, mesh_address(99), period, "as a precaution");
    aodv_convict(ctx, suspect, period, "on %s", "orders");
    expect(ctx, "aodv_convicted",
           aodv_convicted(ctx, listed, 2) == 1 && aodv_addr_equal(listed[0], suspect));
    aodv_log(ctx, "the witness has named %s", AODV_ADDR_TEXT(suspect));
}

static void timer(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (counter_named(ctx, "timer")->value++ == 0) {
        try_addresses(ctx);
        try_numbers(ctx);
        try_messages(ctx);
        try_tables(ctx);
        try_questions(ctx);
    }
    count(ctx, "aodv_wake");
    if (aodv_now(ctx) >= state->wake_at)
        count(ctx, "aodv_now");
    if (!aodv_table_next(state->expiring, NULL))
        count(ctx, "aodv_table_expire");
    if (aodv_addr_is_set(state->doubted_neighbor))
        aodv_settle(ctx, state->doubted_neighbor, state->doubted_dest, AODV_ACCEPT);
    if (aodv_addr_is_set(state->to_greet))
        greet(ctx, state->to_greet);
    state->doubted_neighbor = state->to_greet = (struct aodv_addr){{0}};
    if (opt->convict && !aodv_addr_is_set(state->convicted)) {
        state->convicted = mesh_address((uint8_t)opt->convict);
        convict(ctx, state->convicted, opt->period);
    }
    wake_soon(ctx);
}

const struct aodv_policy aodv_plugin = {
    .abi = AODV_POLICY_ABI,
    .name = "witness",
    .summary = "Uses all of ABI 1",
    .stage = AODV_STAGE_GUARD,
    .conflicts = (const char *const[]){"bait", "it would take the bait", NULL},
    .messages = (const struct aodv_message_type[]){{MSG_GREETING, AODV_KIND_OTHER}, {0}},
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .stop = stop,
    .unseal = unseal,
    .admit = admit,
    .receive = receive,
    .send = send,
    .seal = seal,
    .packet = packet,
    .event = on_event,
    .timer = timer,
    .status = status,
};
