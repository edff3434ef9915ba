/*
 * A signature and its certificate add 170 bytes to a message, which is most of a slow channel's
 * control traffic. So two neighbors agree on a key, and seal their unicasts with a short MAC.
 *
 * Each node draws an X25519 key when it starts, and offers it in signed unicasts and HELLOs. The
 * offer also names the key that it holds of the neighbor's. Once A has seen that B holds A's key,
 * A stops signing what it sends to B. An older neighbor makes no offer, and so keeps getting
 * signatures.
 *
 * One key serves both directions. The MAC covers the source and the destination, so a message that
 * is sent back to its sender does not pass.
 *
 * Only an offer under a good hop signature counts, and not one whose shared secret is all zeros.
 * The link key has 32 bytes. Broadcasts are always signed.
 *
 * - A seals its unicasts to B with the MAC, and stops offering: B's offer names A's key, or B sends
 *   a right MAC.
 * - A goes back to signatures and offers: It has sent B two MACs, RREP-ACKs aside, since it last
 *   saw either of those. Or B offers another key, or signs a unicast that does not name A's.
 * - A forgets the key: B's certificate is revoked; A's own certificate or authority changes; or 10
 *   minutes pass with no sign that B holds it.
 *
 * A MAC that is wrong, or for which there is no key, counts in `link_mac_wrong`. The MAC does not
 * stop replay; `hmac` does.
 */
#include "policy/sign/sign.h"

#include "wire/numbers.h"

#include <string.h>

#define MAC_SIZE 16
/* An offer names the neighbor's key by its first bytes. */
#define NAME_SIZE 4
/* A neighbor that has restarted cannot check a MAC, and stays silent. */
#define UNANSWERED_TO_SIGN 2
#define LINK_MEMORY (10 * MINUTE)

struct link {
    struct aodv_addr neighbor;
    uint32_t serial, own_serial; /* of the certificates that signed the two offers */
    uint8_t public_key[KEY_SIZE], key[KEY_SIZE];
    bool mutual; /* it holds this node's key too */
    unsigned unanswered;
};

bool link_key_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    struct link_keys *keys = &state->link_keys;

    if (!keys->links)
        aodv_random(ctx, keys->secret, KEY_SIZE);
    if (!crypto_agreement_public(keys->secret, keys->public_key) ||
        !ENSURE_EXPIRING(ctx, keys->links, struct link, neighbor, MAX_NEIGHBORS, LINK_MEMORY))
        return false;
    /* A key is only as good as the certificates that it came with. A node that has a new one shows
     * it to its neighbors, so that revoking that one ends their keys. */
    AODV_TABLE_FOREACH(struct link, link, keys->links) {
        if (memcmp(keys->authority, state->identity.authority, KEY_SIZE) != 0 ||
            revocations_have(&state->revoked, link->serial) ||
            link->own_serial != state->identity.certificate.serial) {
            crypto_wipe(link->key, KEY_SIZE);
            aodv_table_delete(keys->links, link);
        }
    }
    memcpy(keys->authority, state->identity.authority, KEY_SIZE);
    return true;
}

void link_key_stop(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    crypto_wipe(state->link_keys.secret, KEY_SIZE);
    if (state->link_keys.links)
        AODV_TABLE_FOREACH(struct link, link, state->link_keys.links)
            crypto_wipe(link->key, KEY_SIZE);
}

static struct link *link_to(struct aodv_context *ctx, struct aodv_addr neighbor)
{
    const struct state *state = aodv_state(ctx);

    return aodv_table_get(state->link_keys.links, &neighbor);
}

static bool takes_mac(const struct link *link)
{
    return link && link->mutual && link->unanswered < UNANSWERED_TO_SIGN;
}

static bool make_mac(const struct link *link, const struct aodv_message *msg, uint8_t mac[MAC_SIZE])
{
    struct transcript transcript;

    trust_describe_hop(&transcript, msg);
    return crypto_mac(link->key, &transcript, mac, MAC_SIZE);
}

/* Sending */

void link_key_offer(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    const struct link *link = link_to(ctx, msg->to);
    uint8_t offer[KEY_SIZE + NAME_SIZE];
    /* A policy's one-hop message may end in that policy's `admit`, before this one sees it. */
    bool is_read = aodv_addr_is_set(msg->to) ? msg->kind != AODV_KIND_OTHER || msg->reliable
                                             : msg->kind == AODV_KIND_HELLO;

    if (takes_mac(link) || !is_read)
        return;
    memcpy(offer, state->link_keys.public_key, KEY_SIZE);
    if (link)
        memcpy(offer + KEY_SIZE, link->public_key, NAME_SIZE);
    aodv_nested_set(msg, NESTED_LINK_KEY, offer, link ? sizeof offer : KEY_SIZE);
}

bool link_key_seal(struct aodv_context *ctx, struct aodv_message *msg)
{
    struct link *link = link_to(ctx, msg->to);
    uint8_t mac[MAC_SIZE];

    if (!takes_mac(link) || !make_mac(link, msg, mac))
        return false;
    link->unanswered += msg->kind != AODV_KIND_ACK;
    return aodv_ext_set(msg, EXT_HOP_SIGNATURE, mac, sizeof mac);
}

/* Receiving */

bool link_key_is_used(const struct aodv_message *msg)
{
    size_t size;

    return aodv_ext_get(msg, EXT_HOP_SIGNATURE, &size) && size == MAC_SIZE;
}

bool link_key_check(struct aodv_context *ctx, const struct aodv_message *msg)
{
    const struct link *link = link_to(ctx, msg->from);
    uint8_t right[MAC_SIZE];
    size_t size;

    return link && make_mac(link, msg, right) &&
           crypto_equal(right, aodv_ext_get(msg, EXT_HOP_SIGNATURE, &size), MAC_SIZE);
}

static const uint8_t *offer_in(struct aodv_context *ctx, const struct aodv_message *msg,
                               bool *names_own_key)
{
    const struct state *state = aodv_state(ctx);
    size_t size;
    const uint8_t *offer = aodv_nested_get(msg, NESTED_LINK_KEY, &size);

    *names_own_key = size >= KEY_SIZE + NAME_SIZE &&
                     memcmp(offer + KEY_SIZE, state->link_keys.public_key, NAME_SIZE) == 0;
    return size >= KEY_SIZE ? offer : NULL;
}

void link_key_note_signed(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct link *link = link_to(ctx, msg->from);
    bool names_own_key;
    const uint8_t *offer = offer_in(ctx, msg, &names_own_key);
    bool same_key = link && offer && memcmp(offer, link->public_key, KEY_SIZE) == 0;

    if (link && (aodv_addr_is_set(msg->to) ? !same_key || !names_own_key : offer && !same_key))
        link->mutual = false;
}

static void add_end(struct transcript *transcript, struct aodv_addr addr, const uint8_t *public_key)
{
    transcript_add_addr(transcript, addr);
    transcript_add(transcript, public_key, KEY_SIZE);
}

/* An offer does not prove that its sender has the secret. With both ends in the key, a node that
 * offers A's public key to B does not get B to use the key that it shares with A. */
static bool derive_key(const struct state *state, struct link *link)
{
    struct aodv_addr own = state->identity.certificate.addr;
    bool own_first = memcmp(&own, &link->neighbor, sizeof own) < 0;
    struct transcript transcript;
    uint8_t shared[KEY_SIZE];

    transcript_begin(&transcript, "aodvd link key");
    if (own_first)
        add_end(&transcript, own, state->link_keys.public_key);
    add_end(&transcript, link->neighbor, link->public_key);
    if (!own_first)
        add_end(&transcript, own, state->link_keys.public_key);

    bool ok = crypto_agree(state->link_keys.secret, link->public_key, shared) &&
              crypto_mac(shared, &transcript, link->key, KEY_SIZE);
    crypto_wipe(shared, sizeof shared);
    return ok;
}

static struct link *agree(struct aodv_context *ctx, const struct certificate *sender,
                          const uint8_t *offer)
{
    struct state *state = aodv_state(ctx);
    struct link made = {sender->addr, sender->serial, state->identity.certificate.serial};

    memcpy(made.public_key, offer, KEY_SIZE);

    struct link *link =
        derive_key(state, &made) ? aodv_table_put(state->link_keys.links, &made.neighbor) : NULL;
    if (link)
        *link = made;
    crypto_wipe(&made, sizeof made);
    return link;
}

/* Where signatures are required, `unseal` has checked this one. Else it lets anything through. */
static bool is_signed(struct aodv_context *ctx, const struct aodv_message *msg,
                      struct certificate *sender)
{
    const struct options *opt = aodv_options(ctx);
    size_t size;
    const uint8_t *seal = aodv_ext_get(msg, EXT_HOP_SIGNATURE, &size);

    if (!opt->require)
        return trust_hop(ctx, msg, sender) == TRUST_GOOD;
    return size > SIGNATURE_SIZE &&
           certificate_decode(sender, seal + SIGNATURE_SIZE, size - SIGNATURE_SIZE);
}

/* The link, if the message has a signed offer that names this node's key. */
static struct link *take_offer(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct link *link = link_to(ctx, msg->from);
    struct certificate sender;
    bool names_own_key;
    const uint8_t *offer = offer_in(ctx, msg, &names_own_key);

    if (!offer || !is_signed(ctx, msg, &sender))
        return NULL;
    if (!link || link->serial != sender.serial || memcmp(offer, link->public_key, KEY_SIZE) != 0)
        link = agree(ctx, &sender, offer);
    return names_own_key ? link : NULL;
}

void link_key_admit(struct aodv_context *ctx, const struct aodv_message *msg)
{
    struct state *state = aodv_state(ctx);
    struct link *link = link_key_is_used(msg) ? link_to(ctx, msg->from) : take_offer(ctx, msg);

    if (link) {
        link->mutual = true;
        link->unanswered = 0;
        aodv_table_put(state->link_keys.links, &msg->from);
    }
}
