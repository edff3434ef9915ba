#include "core/engine/trace.h"

#include "base/rate_limit.h"
#include "core/engine/engine.h"
#include "core/engine/flows.h"
#include "core/link/cost.h"
#include "core/link/liveness.h"
#include "core/link/output.h"
#include "core/node/addresses.h"
#include "core/node/timing.h"
#include "core/tables/blacklist.h"
#include "core/tables/findings.h"
#include "core/tables/pins.h"
#include "core/tables/routes.h"
#include "wire/numbers.h"

/* A node takes this many rounds at once, of all askers together. The pace after that goes by the
 * time of a flood, so it is slower on a slow radio. */
#define FOLLOW_BURST 16
#define FLOOD_BURST 6
/* More than the bursts, so that a round is still known when its late copies come. */
#define MAX_TRAILS 24
#define MAX_WORDS 128 /* that a node passes back for one round */
#define MAX_CHECKS 16

/* The way back for the words of one round. */
struct trail {
    struct aodv_addr asker;
    uint32_t nonce;
    struct aodv_next_hop back;
    unsigned words_left;
};

struct trace {
    struct trail trails[MAX_TRAILS];
    size_t trail_count;
    struct rate_limit follows, floods;
    aodv_time woken_at;
};

const struct module trace_module = {MODULE_STATE(trace)};

bool trace_owns(uint8_t type)
{
    return type == MSG_TRACE || type == MSG_TRACE_WORD;
}

/* This node's word */

static void add_clue(const struct aodv_node *node, struct trace_word *word, struct aodv_addr dest,
                     struct aodv_addr neighbor, enum trace_fault fault)
{
    const struct route *route = route_find(node, dest);
    struct trace_clue clue = {
        neighbor, blacklist_contains(node, neighbor) ? TRACE_BLACKLISTED : fault,
        aodv_addr_equal(neighbor, dest) || (route && aodv_addr_equal(route->link.addr, neighbor))};

    for (size_t i = 0; i < word->clue_count; i++)
        if (aodv_addr_equal(word->clues[i].neighbor, neighbor))
            return;
    /* It sinks to its place, and the last may fall off. */
    for (size_t i = 0; i < word->clue_count; i++) {
        if (trace_clue_rank(clue) > trace_clue_rank(word->clues[i])) {
            struct trace_clue lesser = word->clues[i];

            word->clues[i] = clue;
            clue = lesser;
        }
    }
    if (word->clue_count < MAX_TRACE_CLUES)
        word->clues[word->clue_count++] = clue;
}

static void add_clues(const struct aodv_node *node, struct trace_word *word, struct aodv_addr dest)
{
    aodv_time woken_at = node->trace->woken_at;

    for (const struct finding *each = NULL; (each = finding_next(node, AODV_FINDING_KEYS, each));)
        add_clue(node, word, dest, each->about.subject, TRACE_KEYS);
    FOR_EACH_NEIGHBOR(neighbor, node) {
        bool is_heard = neighbor->heard_at >= woken_at ||
                        (neighbor->state == NEIGHBOR_ONE_WAY && neighbor->heard_one_way);

        if (neighbor->state != NEIGHBOR_UP || !is_heard || neighbor->suspect)
            add_clue(node, word, dest, neighbor->link.addr,
                     is_heard ? TRACE_ONE_WAY : TRACE_SILENT);
    }
    for (const struct finding *each = NULL; (each = finding_next(node, AODV_FINDING_GONE, each));)
        add_clue(node, word, dest, each->about.subject, TRACE_SILENT);
}

static struct neighbor *next_hop_of(const struct aodv_node *node, const struct aodv_message *trace)
{
    const struct pin *pin = pin_find(node, &(struct aodv_flow_key){trace->origin, trace->dest});
    const struct route *route = route_find(node, trace->dest);

    if (node_owns(node, trace->dest))
        return NULL;
    return pin ? pin->via : route ? route->via : NULL;
}

static void give_word(struct aodv_node *node, const struct aodv_message *trace)
{
    const struct neighbor *next = next_hop_of(node, trace);
    struct aodv_message msg;
    struct trace_word word = {
        .nonce = trace->dest_seq,
        /* The address by which the hop before knows this one. */
        .node = trace->interface ? node_interface(node, trace->interface)->addr : node->self.addr,
        .previous = trace->from,
        .next = next ? next->link.addr : ADDR_NONE,
        .is_end = node_owns(node, trace->dest),
        .has_count = !node->self.miscounts,
        .packets =
            (uint32_t)flow_packets(node, &(struct aodv_flow_key){trace->origin, trace->dest}),
        .cost = next ? next->cost : 0,
        .loss = next ? cost_frame_loss(node, next) : 0,
    };

    if (trace->flags == TRACE_POLL)
        add_clues(node, &word, trace->dest);
    if (!trace->interface) {
        node->host.trace_word(node->user, &word);
        return;
    }
    output_compose(node, &msg, MSG_TRACE_WORD);
    trace_word_write(&word, &msg);
    msg.dest = trace->origin;
    msg.to = trace->from;
    msg.interface = trace->interface;
    msg.reliable = true;
    output_send(node, &msg, NO_CAUSE);
}

/* Rounds */

static void check_links(struct aodv_node *node)
{
    struct neighbor *neighbor = NULL;

    node->trace->woken_at = node->now;
    for (int i = 0; i < MAX_CHECKS && (neighbor = table_previous(neighbors_table(node), neighbor));
         i++)
        if (neighbor->state == NEIGHBOR_UP)
            link_check(node, neighbor);
}

/* `onward` is what this node sends on: the trace itself, if it is the asker. */
static void take_part(struct aodv_node *node, const struct aodv_message *trace,
                      struct aodv_message onward, struct cause cause)
{
    const struct neighbor *next = next_hop_of(node, trace);

    if (trace->flags == TRACE_WAKE)
        check_links(node);
    else
        give_word(node, trace);
    onward.ttl = 1;
    if (trace->flags == TRACE_FOLLOW && next) {
        onward.to = next->link.addr;
        onward.interface = next->link.interface;
        onward.reliable = true;
    }
    if ((trace->flags != TRACE_FOLLOW || next) && onward.hops < node->params->net_diameter)
        output_send(node, &onward, cause);
}

static struct trail *find_trail(const struct aodv_node *node, struct aodv_addr asker,
                                uint32_t nonce)
{
    for (struct trail *trail = node->trace->trails; trail < node->trace->trails + MAX_TRAILS;
         trail++)
        if (trail->nonce == nonce && aodv_addr_equal(trail->asker, asker))
            return trail;
    return NULL;
}

static void take_trace(struct aodv_node *node, const struct neighbor *from,
                       const struct aodv_message *msg)
{
    struct trace *trace = node->trace;
    struct aodv_message onward;

    if (node_owns(node, msg->origin) || find_trail(node, msg->origin, msg->dest_seq) ||
        !(msg->flags == TRACE_FOLLOW
              ? rate_allows(&trace->follows, timing_flood(node) / 4, FOLLOW_BURST, node->now)
              : rate_allows(&trace->floods, 2 * timing_flood(node), FLOOD_BURST, node->now)))
        return;
    trace->trails[trace->trail_count++ % MAX_TRAILS] =
        (struct trail){msg->origin, msg->dest_seq, from->link, MAX_WORDS};
    aodv_relay(&onward, msg);
    take_part(node, msg, onward, (struct cause){.relayed = msg});
}

static void take_word(struct aodv_node *node, const struct aodv_message *msg)
{
    struct trail *trail = find_trail(node, msg->dest, msg->dest_seq);
    struct aodv_message back;
    struct trace_word word;

    if (node_owns(node, msg->dest) && node->host.trace_word && trace_word_read(&word, msg))
        node->host.trace_word(node->user, &word);
    if (!trail || trail->words_left == 0)
        return;
    trail->words_left--;
    aodv_relay(&back, msg);
    back.ttl = 1;
    back.to = trail->back.addr;
    back.interface = trail->back.interface;
    back.reliable = true;
    output_send(node, &back, (struct cause){.relayed = msg});
}

void trace_receive(struct aodv_node *node, struct neighbor *from, const struct aodv_message *msg)
{
    if (msg->type == MSG_TRACE_WORD)
        take_word(node, msg);
    else if (msg->type == MSG_TRACE &&
             (msg->flags == TRACE_FOLLOW || msg->flags == TRACE_WAKE || msg->flags == TRACE_POLL))
        take_trace(node, from, msg);
}

void trace_begin(struct aodv_node *node, struct aodv_addr dest, enum trace_round round,
                 uint32_t nonce)
{
    struct aodv_message trace;

    output_compose(node, &trace, MSG_TRACE);
    trace.flags = (uint8_t)round;
    trace.dest = dest;
    trace.dest_seq = nonce;
    take_part(node, &trace, trace, NO_CAUSE);
}

aodv_time aodv_node_trace_wait(const struct aodv_node *node)
{
    return MAX(timing_flood(node), AODV_SECOND);
}
