/*
 * share-blacklist, from MR-AODV and EAODV: the blacklist rides on requests, so it
 * needs no alarm message. What a node reads there is hearsay: a reason to try the
 * accused, never a verdict.
 */
#include "policy/builtin.h"
#include "policy/lib/trial.h"
#include "wire/numbers.h"

/* A framer can cost each node one trial of each neighbor in this time. */
#define CLEARED_FOR (20 * AODV_SECOND)
#define OWN_SHARE (ADDR_LIST_SIZE * 2 / 3)

struct options {
    aodv_time block;
};

static const struct aodv_option options[] = {BLOCK_OPTION, {NULL}};

struct accusation {
    struct aodv_addr accused, source;
    aodv_time until;
};

struct state {
    struct trials trials;
    struct aodv_table *accusations;
};

static const char *configure(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);

    if (!ENSURE_EXPIRING(ctx, state->accusations, struct accusation, accused, MAX_NEIGHBORS,
                         opt->block))
        return OUT_OF_MEMORY;
    return trials_configure(ctx, opt->block);
}

static enum aodv_verdict try_accused(struct aodv_context *ctx, const struct accusation *accusation)
{
    return trial_open(ctx, (struct charge){accusation->accused, CLEARED_FOR, .clears_doubt = true},
                      "was on a blacklist that came through %s",
                      AODV_ADDR_TEXT(accusation->source));
}

static void hear_accusations(struct aodv_context *ctx, const struct aodv_message *request)
{
    const struct options *opt = aodv_options(ctx);
    struct state *state = aodv_state(ctx);
    struct addr_list list = {0};

    addr_list_read(&list, request, EXT_BLACKLIST);
    for (size_t i = 0; i < list.count; i++) {
        if (aodv_self(ctx)->literal) {
            aodv_bar_replies(ctx, list.addrs[i], AODV_NEVER, "was on another node's blacklist");
            continue;
        }

        struct accusation *accusation = aodv_table_put(state->accusations, &list.addrs[i]);

        if (!accusation)
            return;
        accusation->source = request->from;
        accusation->until = aodv_now(ctx) + opt->block;
        if (aodv_neighbor(ctx, accusation->accused))
            try_accused(ctx, accusation);
    }
}

static enum aodv_verdict receive(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);

    if (trial_takes(ctx, msg))
        return AODV_DROP;
    if (is_broadcast_request(msg))
        hear_accusations(ctx, msg);
    if (!is_secondhand_reply(msg))
        return AODV_ACCEPT;

    const struct accusation *accusation = aodv_table_get(state->accusations, &msg->from);
    if (!accusation || aodv_now(ctx) >= accusation->until)
        return AODV_ACCEPT;
    return aodv_because(ctx, try_accused(ctx, accusation), "its sender is accused");
}

static bool send(struct aodv_context *ctx, struct aodv_message *msg,
                 const struct aodv_message *relayed)
{
    struct addr_list list = {0};

    if (!is_broadcast_request(msg))
        return true;
    list.count = aodv_convicted(ctx, list.addrs, OWN_SHARE);
    if (relayed)
        addr_list_read(&list, relayed, EXT_BLACKLIST);
    addr_list_write(&list, msg, EXT_BLACKLIST);
    return true;
}

const struct aodv_policy policy_share_blacklist = {
    .abi = AODV_POLICY_ABI,
    .name = "share-blacklist",
    .summary = "Carries the blacklist on requests, and tests those whom others accuse",
    .options = options,
    .options_size = sizeof(struct options),
    .state_size = sizeof(struct state),
    .configure = configure,
    .receive = receive,
    .send = send,
    .event = trial_event,
    .timer = trial_timer,
    .status = trial_status,
};
