/*
 * A node's floods, HELLOs and freshness messages carry its link-layer address under the MAC. Its
 * neighbors send their frames there, whatever ARP says.
 *
 * A stranger's first message may be a recording, but the challenge that would tell is a unicast,
 * and needs an address. So the first address is taken on trial. Only a fresh message changes it. If
 * one that is not proven fresh names another, either address may be the old one. Challenges and
 * answers for that neighbor are then broadcast, until a fresh message settles the matter.
 */
#include "policy/hmac/hmac.h"

#include "wire/numbers.h"

#include <string.h>

/* How long an address on trial is kept. */
#define TRIAL (30 * AODV_SECOND)
#define MAX_OWN_INTERFACES 64

struct link_address {
    size_t size;
    uint8_t bytes[AODV_MAX_LINK_ADDRESS];
};

struct binding {
    struct binding_key {
        struct aodv_addr neighbor;
        unsigned interface;
    } key;
    struct link_address address;
    bool disputed;
    aodv_time expires;
};

struct own_address {
    unsigned interface;
    struct link_address address;
    aodv_time news_until; /* neighbors may have the one before it until then */
};

bool link_address_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    return ENSURE_TABLE(ctx, state->bindings, struct binding, key, MAX_NEIGHBORS) &&
           ENSURE_EXPIRING(ctx, state->own_addresses, struct own_address, interface,
                           MAX_OWN_INTERFACES, MEMORY);
}

static bool are_same(const struct link_address *a, const struct link_address *b)
{
    return a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0;
}

/* The messages by which strangers first hear of a node, and those that prove it fresh. */
static bool always_has_address(const struct aodv_message *msg)
{
    return msg->type == MSG_FRESHNESS ||
           (!aodv_addr_is_set(msg->to) &&
            (msg->kind == AODV_KIND_REQUEST || msg->kind == AODV_KIND_REPLY ||
             msg->kind == AODV_KIND_HELLO));
}

/* Sending */

static bool has_changed_lately(struct aodv_context *ctx, unsigned interface,
                               const struct link_address *address)
{
    struct state *state = aodv_state(ctx);
    struct own_address *own = aodv_table_put(state->own_addresses, &interface);

    if (!own)
        return false;
    if (own->address.size > 0 && !are_same(&own->address, address))
        own->news_until = aodv_now(ctx) + MEMORY;
    own->address = *address;
    return aodv_now(ctx) < own->news_until;
}

void link_address_prepare(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct link_address own;

    own.size = aodv_link_address(ctx, msg->interface, own.bytes);
    if (own.size > 0 && (has_changed_lately(ctx, msg->interface, &own) || always_has_address(msg)))
        aodv_nested_set(msg, NESTED_LINK_ADDRESS, own.bytes, own.size);
}

bool link_address_is_disputed(struct aodv_context *ctx, struct aodv_addr neighbor,
                              unsigned interface)
{
    const struct state *state = aodv_state(ctx);
    const struct binding *binding =
        aodv_table_get(state->bindings, &(struct binding_key){neighbor, interface});

    return binding && binding->disputed;
}

/* Receiving */

static struct link_address claimed_by(const struct aodv_message *msg)
{
    struct link_address address;
    const uint8_t *value = aodv_nested_get(msg, NESTED_LINK_ADDRESS, &address.size);

    if (!value || address.size > sizeof address.bytes)
        return (struct link_address){0};
    memcpy(address.bytes, value, address.size);
    return address;
}

static void release(struct aodv_context *ctx, struct binding *binding)
{
    struct state *state = aodv_state(ctx);

    aodv_fix_link_address(ctx, binding->key.neighbor, binding->key.interface, NULL, 0);
    aodv_table_delete(state->bindings, binding);
    state->binding_count--;
}

/* The host is told each time, as it forgets addresses when an interface goes down. */
static void bind_address(struct aodv_context *ctx, struct binding_key key,
                         struct link_address address, aodv_time lifetime)
{
    struct state *state = aodv_state(ctx);
    bool is_new = !aodv_table_get(state->bindings, &key);

    /* A full table would drop its oldest entry without telling the host. */
    if (is_new && state->binding_count == MAX_NEIGHBORS)
        release(ctx, aodv_table_next(state->bindings, NULL));

    struct binding *binding = aodv_table_put(state->bindings, &key);
    if (!binding)
        return;
    state->binding_count += is_new;
    binding->address = address;
    binding->expires = aodv_now(ctx) + lifetime;
    aodv_wake(ctx, binding->expires);
    aodv_fix_link_address(ctx, key.neighbor, key.interface, address.bytes, address.size);
}

void link_address_take_unproven(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct binding_key key = {msg->from, msg->interface};
    struct binding *binding = aodv_table_get(state->bindings, &key);
    struct link_address claimed = claimed_by(msg);

    if (claimed.size == 0)
        return;
    if (binding)
        binding->disputed |= !are_same(&binding->address, &claimed);
    else
        bind_address(ctx, key, claimed, TRIAL);
}

void link_address_take_fresh(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    struct binding_key key = {msg->from, msg->interface};
    struct binding *binding = aodv_table_get(state->bindings, &key);
    struct link_address claimed = claimed_by(msg);

    if (claimed.size > 0) {
        if (binding)
            binding->disputed = false;
        bind_address(ctx, key, claimed, MEMORY);
    } else if (binding && msg->type == MSG_FRESHNESS) {
        /* The neighbor now runs a release that sends none. */
        release(ctx, binding);
    } else if (binding && !binding->disputed) {
        bind_address(ctx, key, binding->address, MEMORY);
    }
}

void link_address_timer(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    AODV_TABLE_FOREACH(struct binding, binding, state->bindings) {
        if (aodv_now(ctx) < binding->expires)
            aodv_wake(ctx, binding->expires);
        else
            release(ctx, binding);
    }
}

void link_address_stop(struct aodv_context *ctx)
{
    const struct state *state = aodv_state(ctx);

    if (state->bindings)
        AODV_TABLE_FOREACH(struct binding, binding, state->bindings)
            release(ctx, binding);
}
