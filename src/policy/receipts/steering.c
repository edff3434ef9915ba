/*
 * When a source searches, and which offer it takes. The flow keeps its old path until the new one
 * is set up, and keeps it for good if no offer is clearly lighter.
 */
#include "policy/receipts/source.h"

#include "wire/numbers.h"

/* After this a search has failed, though its offers count until the next one begins. */
#define LEAST_SEARCH (400 * AODV_MS)
#define SEARCH_HOPS 24
/* The first offer waits this long for lighter ones. Those that come later still count, but cost a
 * second setup. */
#define GRACE (20 * AODV_MS)
#define GRACE_HOPS 4
#define HYSTERESIS 0.9
/* After a search that did little good, the source rests, and longer each time. While hardly any
 * data arrives the rests grow slowly, since nodes may move and open a way at any moment. */
#define FIRST_REST (250 * AODV_MS)
#define URGENT_GROWTH 1.25
#define LONGEST_URGENT_REST (8 * AODV_SECOND)
#define GROWTH 3
#define LONGEST_REST (2 * MINUTE)
/* If the links of a new path turn out to be lossy too, the old one may have been better. Where
 * floods are lost, it takes a few searches to be offered that again. */
#define TIME_TO_COMPARE AODV_SECOND
#define LOSSY 0.03
#define REVIEWS 8
/* Packets wait this long for a search, and then go by the routes, which may lead through nodes that
 * pass on no search. While only bad paths are offered, they wait up to as long as a discovery would
 * keep them. */
#define HOLD (2500 * AODV_MS)
#define LONGEST_HOLD (6 * AODV_SECOND)
/* After this, it is likelier that the routes have found the path of a failed setup. */
#define LATEST_CONFIRMATION (4 * AODV_LONGEST_STALL)
/* A flow that has been idle for this long is not searched for. */
#define IDLE (10 * AODV_SECOND)

static bool has_faulty_link(struct aodv_context *ctx, const struct path *path)
{
    for (size_t i = 0; i < path->length; i++)
        if (evidence_is_faulty(ctx, path_hop(ctx, path, i)))
            return true;
    return false;
}

/* Whether it has a link that has failed, or a relay that is all but certain to be the cause of one.
 */
static bool is_known_bad(struct aodv_context *ctx, const struct path *path)
{
    return has_faulty_link(ctx, path) || weights_has_culprit(ctx, path);
}

static void begin_search(struct aodv_context *ctx, struct watch *watch)
{
    const struct state *state = aodv_state(ctx);
    struct steering *steering = &watch->steering;
    struct aodv_message search;

    do
        aodv_compose(ctx, &search, MSG_PATH_SEARCH);
    while (search.id == 0);
    search.origin = watch->flow.source;
    search.dest = watch->flow.dest;
    weights_gather(ctx, &steering->weights, search.id);
    weights_write(&steering->weights, &search);
    AODV_TABLE_FOREACH(struct link, link, state->links)
        link->searched |= link_is_faulty(ctx, link);
    steering->search = search.id;
    steering->searched_at = aodv_now(ctx);
    steering->purpose = steering->want;
    steering->want = TROUBLE_NONE;
    steering->search_ends = aodv_now(ctx) + watch_wait(ctx, watch, LEAST_SEARCH, SEARCH_HOPS);
    steering->best.is_made = steering->spare.is_made = steering->moved = false;
    steering->setups = 0;
    steering->decide_at = 0;
    aodv_wake(ctx, steering->search_ends);
    aodv_send(ctx, &search, NULL);
}

/* A destination that has promised nothing may be a plain AODV node, which will never answer. */
static bool is_urgent(struct aodv_context *ctx, const struct watch *watch, enum trouble trouble)
{
    return trouble >= TROUBLE_MOST_HARMED &&
           released_promise_of(ctx, watch->flow.dest) == PROMISE_AUDITS;
}

static void rest(struct aodv_context *ctx, struct watch *watch)
{
    struct steering *steering = &watch->steering;
    bool urgent = is_urgent(ctx, watch, steering->purpose);
    double period = (double)steering->rest_period * (urgent ? URGENT_GROWTH : GROWTH);

    if (aodv_now(ctx) - steering->rest_until - watch_wait(ctx, watch, 0, SEARCH_HOPS) >
        (urgent ? LONGEST_URGENT_REST / 4 : LONGEST_REST))
        period = 0;
    steering->rest_period =
        MIN(MAX((aodv_time)period, watch_wait(ctx, watch, FIRST_REST, MAX_PATH / 2)),
            urgent ? watch_wait(ctx, watch, LONGEST_URGENT_REST, 16 * MAX_PATH) : LONGEST_REST);
    steering->rest_until = aodv_now(ctx) + steering->rest_period;
}

bool steering_is_ready(struct aodv_context *ctx, const struct watch *watch)
{
    return aodv_now(ctx) >= watch->steering.rest_until;
}

void steering_seek(struct aodv_context *ctx, struct watch *watch, enum trouble trouble)
{
    struct steering *steering = &watch->steering;

    steering->want = MAX(steering->want, trouble);
    if (is_urgent(ctx, watch, trouble) && !is_urgent(ctx, watch, steering->purpose))
        steering->rest_until = 0;
    aodv_wake(ctx, MAX(steering->rest_until, aodv_now(ctx)));
}

void steering_relent(struct aodv_context *ctx, struct watch *watch)
{
    struct steering *steering = &watch->steering;

    if (has_faulty_link(ctx, &watch->path)) {
        steering->want = MIN(steering->want, TROUBLE_SOME_HARMED);
        return;
    }
    if (steering->want == TROUBLE_UNJUDGED)
        steering->want = TROUBLE_NONE;
    if (steering->purpose == TROUBLE_UNJUDGED || steering->moved)
        steering->search = steering->search_ends = steering->decide_at = 0;
}

/* Only a new path is reviewed. So what another flow's nodes have claimed never moves one that
 * delivers.
 */
void steering_review(struct aodv_context *ctx, struct watch *watch)
{
    struct weights weights;

    weights_gather(ctx, &weights, 0);
    weights.per_hop = 0;

    struct path relays = watch->path;
    relays.length--;
    if (has_faulty_link(ctx, &watch->path) || search_penalty(ctx, &weights, &relays) > 0)
        steering_seek(ctx, watch, TROUBLE_MOST_HARMED);
}

static double cost_of(struct aodv_context *ctx, const struct weights *weights,
                      const struct candidate *candidate)
{
    return search_penalty(ctx, weights, &candidate->path) + candidate->link_cost;
}

static bool choose(struct aodv_context *ctx, const struct steering *steering, struct choice *choice,
                   const struct candidate *way)
{
    if (choice->is_made &&
        cost_of(ctx, &steering->weights, way) >= cost_of(ctx, &steering->weights, &choice->way))
        return false;
    *choice = (struct choice){true, *way, aodv_now(ctx) - steering->searched_at};
    return true;
}

void steering_take_offer(struct aodv_context *ctx, const struct aodv_message *offer)
{
    struct watch *watch = watch_find(ctx, (struct flow_key){offer->dest, offer->origin});
    struct steering *steering = watch ? &watch->steering : NULL;
    struct candidate candidate;

    if (!steering || !steering->search || steering->search != offer->dest_seq ||
        !search_read_offer(ctx, offer, &candidate))
        return;
    if (steering->trying.length > 0 && steering->setups == 1)
        choose(ctx, steering, &steering->spare, &candidate);
    if (!choose(ctx, steering, &steering->best, &candidate))
        return;
    /* A path that is known to be bad waits until all others have had their time. */
    if (!steering->decide_at && !is_known_bad(ctx, &candidate.path))
        steering->decide_at = aodv_now(ctx) + watch_wait(ctx, watch, GRACE, GRACE_HOPS);
    has_come(ctx, &steering->decide_at);
}

/* Reports do not give the links' costs, so the present path's are taken to be like the other's. */
static bool is_worth_moving(struct aodv_context *ctx, const struct watch *watch)
{
    const struct steering *steering = &watch->steering;
    const struct candidate *best = &steering->best.way;
    struct candidate present = {
        watch->path, (uint32_t)(best->link_cost / best->path.length * watch->path.length)};

    if (!watch->pinned && aodv_now(ctx) < steering->hold_until && is_known_bad(ctx, &best->path))
        return false;
    if (watch->path.length == 0 || (steering->purpose == TROUBLE_UNJUDGED && !watch->pinned &&
                                    !has_faulty_link(ctx, &watch->path)))
        return true;
    if (path_equal(&best->path, &watch->path))
        return false;

    /* More may be known by now than when the search began. */
    struct weights weights;
    weights_gather(ctx, &weights, 0);
    return cost_of(ctx, &weights, best) + (1 - HYSTERESIS) * best->link_cost <
           cost_of(ctx, &weights, &present);
}

static void decide(struct aodv_context *ctx, struct watch *watch)
{
    struct steering *steering = &watch->steering;

    if (!steering->best.is_made || !is_worth_moving(ctx, watch))
        return;
    /* A link that has failed before will teach nothing new. And where all links are poor, moving
     * again and again would only make it worse. */
    if (has_faulty_link(ctx, &steering->best.way.path) || steering->purpose == TROUBLE_POOR_LINK)
        rest(ctx, watch);
    steering->trying = steering->best.way.path;
    steering->setups++;
    watch->introduced = 0;
    audit_set_up(ctx, watch);
}

static void end_search(struct aodv_context *ctx, struct watch *watch)
{
    struct state *state = aodv_state(ctx);
    struct steering *steering = &watch->steering;

    if (steering->moved)
        return;
    rest(ctx, watch);
    if (is_urgent(ctx, watch, steering->purpose) &&
        (watch->path.length == 0 || is_known_bad(ctx, &watch->path)))
        steering_seek(ctx, watch, watch->delivers ? TROUBLE_SOME_HARMED : TROUBLE_UNJUDGED);
    if (steering->best.is_made && aodv_now(ctx) < steering->hold_until) {
        steering->hold_until =
            MAX(steering->hold_until, MIN(aodv_now(ctx) + HOLD, steering->broke_at + LONGEST_HOLD));
        steering_hold_discovery(ctx, watch->flow.dest);
    }
    state->no_detour++;
    if (steering->best.is_made && has_faulty_link(ctx, &watch->path) && watch->silences == 0)
        aodv_log(ctx, "no better way to %s; keeping its path", AODV_ADDR_TEXT(watch->flow.dest));
}

static bool pin(struct aodv_context *ctx, struct watch *watch, const struct setup *setup)
{
    struct state *state = aodv_state(ctx);
    struct steering *steering = &watch->steering;
    const struct path *path = &setup->path;
    bool known_bad = is_known_bad(ctx, path);

    if (!aodv_pin(ctx, watch->flow.source, watch->flow.dest, path->hops[0]))
        return false;
    aodv_log(ctx, "data for %s now takes a path of %zu hops through %s",
             AODV_ADDR_TEXT(watch->flow.dest), path->length, AODV_ADDR_TEXT(path->hops[0]));
    state->detours++;
    steering->moved = true;
    /* The offers of a better path may have been lost, so it searches on unless this one delivers.
     */
    steering->want =
        known_bad && is_urgent(ctx, watch, steering->purpose) ? TROUBLE_UNJUDGED : TROUBLE_NONE;
    steering->reviews = steering->purpose <= TROUBLE_SOME_HARMED && !known_bad ? REVIEWS : 0;
    steering->pinned_at = aodv_now(ctx);
    watch->path = *path;
    watch->pinned = watch->on_trial = true;
    watch->setup = *setup;
    watch->hasty = 1;
    watch->silences = 0;
    probes_leave_path(ctx, watch);
    aodv_wake(ctx, aodv_now(ctx));
    return true;
}

void steering_set_up(struct aodv_context *ctx, struct watch *watch, const struct hop *failed_at)
{
    struct steering *steering = &watch->steering;
    struct setup setup = {steering->trying, watch->round.last_id, watch->round.digest,
                          watch->round.sent_at};

    steering->trying.length = steering->unconfirmed.setup.path.length = 0;
    watch->introduced = 0;
    if (!failed_at && pin(ctx, watch, &setup))
        return;
    if (failed_at && !watch->round.audit.introduce)
        steering->unconfirmed = (struct unconfirmed){setup, *failed_at};
    /* The search's other offers still count. Else a liar whose offer comes first, and whose
     * setup fails quickly, could end every search before an honest offer has come. */
    steering->best = steering->spare;
    steering->spare.is_made = false;
    steering->search_ends = 0;
    steering->decide_at = steering->best.is_made ? aodv_now(ctx) : 0;
    aodv_wake(ctx, aodv_now(ctx));
    steering_seek(ctx, watch, steering->purpose);
}

/* Relays set their pins as a setup's report passes them, even if it is too late for the source. If
 * the data then arrives by that path, the setup has worked, and its silence was only a delay. */
void steering_confirm(struct aodv_context *ctx, struct watch *watch)
{
    struct steering *steering = &watch->steering;

    if (watch->pinned || !path_equal(&watch->path, &steering->unconfirmed.setup.path) ||
        aodv_now(ctx) - steering->unconfirmed.setup.sent_at > LATEST_CONFIRMATION)
        return;
    evidence_explain_silence(ctx, steering->unconfirmed.charged, watch->flow.dest, 0);
    pin(ctx, watch, &steering->unconfirmed.setup);
    steering->unconfirmed.setup.path.length = 0;
}

/* Routes mend a break where it is, and more cheaply than a search. So the flow goes back to them,
 * unless they might hand it to a dropper, or its path broke before it had delivered anything. */
void steering_broke(struct aodv_context *ctx, struct watch *watch)
{
    struct steering *steering = &watch->steering;
    bool was_on_trial = watch->on_trial;

    aodv_pin(ctx, watch->flow.source, watch->flow.dest, NO_ADDRESS);
    watch->pinned = watch->on_trial = false;
    watch->path.length = 0;
    watch->delivers = false;
    steering->reviews = 0;
    watch->silences = 0;
    probes_leave_path(ctx, watch);
    if (!was_on_trial && !weights_show_harm(ctx))
        return;
    steering->rest_until = steering->search_ends = 0;
    steering->broke_at = aodv_now(ctx);
    steering->hold_until = aodv_now(ctx) + HOLD;
    steering_seek(ctx, watch, TROUBLE_UNJUDGED);
}

static bool awaits_pin(struct aodv_context *ctx, const struct watch *watch, struct aodv_addr dest)
{
    return aodv_addr_equal(watch->flow.dest, dest) && !watch->pinned &&
           watch->steering.hold_until > aodv_now(ctx);
}

/* A discovery knows nothing of the weights, and would hand the packets to a dropper. */
void steering_hold_discovery(struct aodv_context *ctx, struct aodv_addr dest)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(const struct watch, watch, state->watches)
        if (awaits_pin(ctx, watch, dest))
            aodv_discovery_wait(ctx, dest, watch->steering.hold_until - aodv_now(ctx));
}

/* So would the route that a reply to another node leaves here, as when a relay mends the break. */
bool steering_postpones(struct aodv_context *ctx, const struct aodv_message *reply)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(const struct watch, watch, state->watches) {
        aodv_time rest_of_search = watch->steering.search_ends - aodv_now(ctx);

        if (awaits_pin(ctx, watch, reply->dest) && rest_of_search > 0 && !reply->postponed) {
            aodv_postpone(ctx, reply, rest_of_search);
            return true;
        }
    }
    return false;
}

void steering_timer(struct aodv_context *ctx, struct watch *watch)
{
    struct steering *steering = &watch->steering;

    if (steering->trying.length > 0)
        return;
    bool has_ended = has_come(ctx, &steering->search_ends);
    if (has_come(ctx, &steering->decide_at) || has_ended)
        decide(ctx, watch);
    if (steering->trying.length > 0)
        return;
    if (has_ended)
        end_search(ctx, watch);
    if (steering->search_ends && !steering->moved)
        return;
    if (steering->reviews > 0 && !steering->want &&
        aodv_now(ctx) - steering->pinned_at > TIME_TO_COMPARE && evidence_usual_loss(ctx) > LOSSY) {
        steering->reviews--;
        steering->want = TROUBLE_POOR_LINK;
        steering->rest_until =
            MIN(steering->rest_until, aodv_now(ctx) + watch_wait(ctx, watch, FIRST_REST, MAX_PATH));
    }
    if (!steering->want || aodv_now(ctx) - watch->traffic_at > IDLE)
        return;
    if (steering_is_ready(ctx, watch))
        begin_search(ctx, watch);
    else
        aodv_wake(ctx, steering->rest_until);
}
