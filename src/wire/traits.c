#include "wire/traits.h"

#include "wire/numbers.h"

static const struct aodv_trait_rule built_in[] = {
    {AODV_TRAIT_ONE_HOP, .type = MSG_OFFER},
    {AODV_TRAIT_ONE_HOP, .type = MSG_FRESHNESS},
    {AODV_TRAIT_ONE_HOP, .type = MSG_LINK_CHECK},
    {AODV_TRAIT_ONE_HOP, .type = MSG_AUDIT},
    {AODV_TRAIT_ONE_HOP, .type = MSG_REPORT},
    {AODV_TRAIT_DESTINATIONS_WORD, .type = MSG_FLOODED_REPLY},
    {AODV_TRAIT_DESTINATIONS_WORD, .extension = EXT_VERIFY},
    {AODV_TRAIT_REROUTE, .type = AODV_RREQ, .extension = EXT_ACCUSATIONS},
    {AODV_TRAIT_REPLAY_PROOF, .extension = EXT_HMAC},
    {0},
};

unsigned traits_by_rules(const struct aodv_trait_rule *rules, const struct aodv_message *msg)
{
    unsigned traits = 0;
    size_t size;

    for (const struct aodv_trait_rule *rule = rules; rule && rule->traits; rule++)
        if ((!rule->type || rule->type == msg->type) &&
            (!rule->extension || aodv_ext_get(msg, rule->extension, &size)))
            traits |= rule->traits;
    return traits;
}

/* Its receiver may neither pass it on nor answer it from a table. */
static bool is_one_hop_request(const struct aodv_message *msg)
{
    return msg->type == AODV_RREQ && aodv_addr_is_set(msg->to) && msg->ttl == 1 &&
           (msg->flags & AODV_RREQ_DEST_ONLY) && aodv_addr_equal(msg->origin, msg->from);
}

unsigned message_traits(const struct aodv_message *msg)
{
    size_t size;

    return traits_by_rules(built_in, msg) | (is_one_hop_request(msg) ? AODV_TRAIT_ONE_HOP : 0) |
           (aodv_nested_get(msg, NESTED_REROUTE, &size) ? AODV_TRAIT_REROUTE : 0);
}
