#include "daemon/control/trace_report.h"

#include "wire/addr.h"

#include <sys/param.h>

/* Less may be packets that were still on their way when they were counted. */
#define LEAST_LOSS 0.15
#define LEAST_LOST 3

struct problem {
    struct aodv_addr near, far; /* unset if there is none */
    struct aodv_text reason;
};

static struct trace_node *find(struct trace_facts *facts, struct aodv_addr addr)
{
    for (size_t i = 0; i < facts->count; i++)
        if (aodv_addr_equal(facts->nodes[i].word.node, addr))
            return &facts->nodes[i];
    return NULL;
}

struct trace_node *trace_node_of(struct trace_facts *facts, struct aodv_addr addr)
{
    struct trace_node *node = find(facts, addr);

    if (!node && facts->count < MAX_TRACE_NODES)
        *(node = &facts->nodes[facts->count++]) =
            (struct trace_node){.word.node = addr, .round_trip = AODV_NEVER};
    return node;
}

void trace_take_word(struct trace_facts *facts, const struct trace_word *word, int round,
                     aodv_time round_trip)
{
    struct trace_node *node = trace_node_of(facts, word->node);

    if (!node)
        return;
    facts->has_moved |= aodv_addr_is_set(node->word.next) && aodv_addr_is_set(word->next) &&
                        !aodv_addr_equal(node->word.next, word->next);
    if (aodv_addr_is_set(word->next) || !aodv_addr_is_set(node->word.next))
        node->word = *word;
    node->has_spoken = true;
    node->round_trip = MIN(node->round_trip, round_trip);
    node->counted[round] = word->has_count;
    node->counts[round] = word->packets;
}

static bool is_in(struct trace_node *const *path, size_t length, const struct trace_node *node)
{
    while (length > 0 && path[length - 1] != node)
        length--;
    return length > 0;
}

size_t trace_path(struct trace_facts *facts, struct trace_node *path[MAX_TRACE_HOPS])
{
    size_t length = 0;

    for (struct trace_node *node = trace_node_of(facts, facts->self);
         node && length < MAX_TRACE_HOPS && !is_in(path, length, node);
         node = find(facts, node->word.next))
        path[length++] = node;
    return length;
}

/* The way by which a flood came to a node, from this one on. */
static size_t flood_path(struct trace_facts *facts, struct trace_node *end,
                         struct trace_node *path[MAX_TRACE_HOPS])
{
    struct trace_node *back[MAX_TRACE_HOPS];
    size_t length = 0;

    for (; end && !aodv_addr_equal(end->word.node, facts->self) && length + 1 < MAX_TRACE_HOPS &&
           !is_in(back, length, end);
         end = find(facts, end->word.previous))
        back[length++] = end;
    path[0] = trace_node_of(facts, facts->self);
    for (size_t i = 0; i < length; i++)
        path[length - i] = back[i];
    return length + 1;
}

/* With a route */

static bool has_count(const struct trace_node *node)
{
    return node->counted[0] && node->counted[1];
}

static uint32_t passed(const struct trace_node *node)
{
    return node->counts[1] - node->counts[0];
}

/* Of what left one hop, the share that did not get past the next. Negative if that is not known. */
static double loss_at(const struct trace_node *before, const struct trace_node *node)
{
    if (!has_count(before) || !has_count(node) || passed(before) == 0)
        return -1;
    return 1 - (double)MIN(passed(node), passed(before)) / passed(before);
}

static bool passes_data(struct trace_node *const *path, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (has_count(path[i]) && passed(path[i]) == 0)
            return false;
    return path[length - 1]->word.is_end;
}

static struct problem find_loss(struct trace_node *const *path, size_t length)
{
    struct problem problem = {0};
    double worst = LEAST_LOSS;

    for (size_t i = 1; i < length; i++) {
        const struct trace_node *before = path[i - 1], *node = path[i];
        double loss = loss_at(before, node);

        if (loss < worst || passed(before) - passed(node) < LEAST_LOST)
            continue;
        worst = loss + 1e-9;
        problem = (struct problem){before->word.node, node->word.node};
        text_fail(&problem.reason, "%u of %u packets did not get %s %s; %s",
                  passed(before) - passed(node), passed(before), node->word.is_end ? "to" : "past",
                  AODV_ADDR_TEXT(problem.far),
                  before->word.loss >= loss / 2
                      ? "the link loses its own checks too, so it is a poor one"
                      : "the link itself works, so one of its ends drops data, or has a firewall "
                        "that does not forward");
    }
    return problem;
}

static struct problem judge_path(const struct trace_facts *facts, struct trace_node *const *path,
                                 size_t length)
{
    const struct trace_node *last = path[length - 1];
    struct problem problem = find_loss(path, length);

    if (!last->word.is_end && !facts->probe_arrived && !aodv_addr_is_set(problem.near)) {
        bool has_next = aodv_addr_is_set(last->word.next);

        problem = (struct problem){last->word.node, has_next ? last->word.next : facts->dest};
        text_fail(&problem.reason,
                  has_next ? "%s sends data on, but its next hop does not answer"

                           : "nothing answers beyond %s",
                  AODV_ADDR_TEXT(problem.near));
    }
    if (!aodv_addr_is_set(problem.near) && aodv_addr_is_set(facts->known_loss.near))
        return (struct problem){
            facts->known_loss.near,
            facts->known_loss.far,
            {"the probes get through, but receipts show that this node's own data does not"}};
    return problem;
}

/* With no route */

static const char *explain(enum trace_fault fault)
{
    static const char *const texts[TRACE_FAULTS] = {
        [TRACE_SILENT] = "the second no longer answers the first: it is off, out of range, or the "
                         "link works one way only",
        [TRACE_BLACKLISTED] = "the first has blacklisted the second",
        [TRACE_ONE_WAY] = "the first hears the second but gets no answer: the link works one way "
                          "only, or the second has keys that the first lacks",
        [TRACE_KEYS] = "the first refuses the messages of the second, whose keys are wrong",
    };

    return texts[fault];
}

/* Blames the most telling clue about a node that the flood did not reach, or else the node that is
 * furthest away. */
static struct problem judge_flood(struct trace_facts *facts)
{
    struct problem problem = {
        facts->self,
        facts->dest,
        {"no neighbor answers: none is in range, or the link works one way only"}};
    struct trace_node *path[MAX_TRACE_HOPS];
    size_t best = 0;

    for (struct trace_node *node = facts->nodes; node < facts->nodes + facts->count; node++) {
        size_t depth = flood_path(facts, node, path) - 1;

        if (node->word.is_end)
            return (struct problem){facts->self,
                                    node->word.node,
                                    {"it answers a trace, but no reply of its has made a route; "
                                     "'aodvctl discover' shows why"}};
        if (depth > best) {
            best = depth;
            problem = (struct problem){node->word.node,
                                       facts->dest,
                                       {"no route; the search gets no further than the first, "
                                        "which knows of no neighbor that has failed"}};
        }
        for (const struct trace_clue *clue = node->word.clues;
             clue < node->word.clues + node->word.clue_count; clue++) {
            size_t score = (size_t)(trace_clue_rank(*clue) + 1) * MAX_TRACE_HOPS + depth;

            if (score <= best || find(facts, clue->neighbor))
                continue;
            best = score;
            problem = (struct problem){node->word.node, clue->neighbor};
            text_fail(&problem.reason, "no route%s; %s",
                      clue->was_the_way ? "" : ", most likely for this reason",
                      explain(clue->fault));
        }
    }
    return problem;
}

/* The reply */

static void add_hop(json_object *hops, const struct trace_node *before,
                    const struct trace_node *node)
{
    json_object *hop = json_append(hops, json_object_new_object());
    bool has_cost = before->has_spoken && aodv_addr_equal(before->word.next, node->word.node);

    json_put_addr(hop, "address", node->word.node);
    json_put_real(hop, "round_trip_ms", (double)node->round_trip / AODV_MS);
    if (loss_at(before, node) >= 0)
        json_put_real(hop, "loss_percent", 100 * loss_at(before, node));
    else
        json_put(hop, "loss_percent", NULL);
    json_put(hop, "cost", has_cost ? json_object_new_int64(before->word.cost) : NULL);
    json_put_text(hop, "answered_by", node->has_spoken ? "aodvd" : "icmp");
}

static void put_problem(json_object *report, const struct problem *problem)
{
    json_object *object = json_put(
        report, "problem", aodv_addr_is_set(problem->near) ? json_object_new_object() : NULL);
    json_object *between = json_put(object, "between", json_object_new_array());

    json_append(between, json_object_new_string(AODV_ADDR_TEXT(problem->near)));
    json_append(between, json_object_new_string(AODV_ADDR_TEXT(problem->far)));
    json_put_text(object, "reason", problem->reason.text);
}

json_object *trace_report(struct trace_facts *facts)
{
    json_object *report = json_object_new_object();
    struct trace_node *path[MAX_TRACE_HOPS];
    size_t length = trace_path(facts, path);
    struct problem problem =
        facts->is_flooded ? judge_flood(facts) : judge_path(facts, path, length);

    json_put_addr(report, "destination", facts->dest);
    json_put_bool(report, "reached",
                  !facts->is_flooded && (facts->probe_arrived || passes_data(path, length)));
    if (facts->is_flooded)
        length = flood_path(facts, find(facts, problem.near), path);

    json_object *hops = json_put(report, "hops", json_object_new_array());
    for (size_t i = 1; i < length; i++)
        add_hop(hops, path[i - 1], path[i]);
    put_problem(report, &problem);
    return report;
}
