/*
 * A key for each pair of nodes, so that a relay can authenticate a short report to a distant
 * source.
 *
 * A node's credential is an X25519 public key, its signature on that, and its certificate. The
 * X25519 secret follows from the identity, so a credential stays good across restarts, and a
 * recording of one can do no harm.
 *
 * On the wire those have 32 bytes, 64 bytes, and the rest. A peer key has 16 bytes. Only a
 * certificate with a higher serial replaces it.
 */
#include "policy/sign/sign.h"

#include <string.h>

#define AT_SIGNATURE KEY_SIZE
#define AT_CERTIFICATE (KEY_SIZE + SIGNATURE_SIZE)
#define PEER_MEMORY HOUR

_Static_assert(AT_CERTIFICATE + MAX_CERTIFICATE_SIZE <= AODV_MAX_CREDENTIAL, "it fits");

struct peer {
    struct aodv_addr addr;
    struct certificate certificate;
    uint8_t key[AODV_KEY_SIZE];
};

static void describe(struct transcript *transcript, const uint8_t public_key[KEY_SIZE])
{
    transcript_begin(transcript, "aodvd credential");
    transcript_add(transcript, public_key, KEY_SIZE);
}

void peer_key_stop(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    struct peer_keys *keys = &state->peer_keys;

    crypto_wipe(keys->secret, KEY_SIZE);
    if (!keys->peers)
        return;
    AODV_TABLE_FOREACH(struct peer, peer, keys->peers) {
        crypto_wipe(peer->key, sizeof peer->key);
        aodv_table_delete(keys->peers, peer);
    }
}

/* A reload may bring another identity, authority or revocation list, so all keys start afresh. */
bool peer_key_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    struct peer_keys *keys = &state->peer_keys;

    peer_key_stop(ctx);
    keys->credential_size = 0;
    return trust_derive(ctx, "aodvd peer secret", keys->secret) &&
           ENSURE_EXPIRING(ctx, keys->peers, struct peer, addr, MAX_DESTINATIONS, PEER_MEMORY);
}

static bool keys_required(struct aodv_context *ctx)
{
    const struct options *opt = aodv_options(ctx);

    return opt->require;
}

static bool make_credential(struct state *state)
{
    struct peer_keys *keys = &state->peer_keys;
    struct transcript transcript;

    if (!crypto_agreement_public(keys->secret, keys->credential))
        return false;
    describe(&transcript, keys->credential);
    memcpy(keys->credential + AT_CERTIFICATE, state->certificate, state->certificate_size);
    return signer_sign(state->signer, &transcript, keys->credential + AT_SIGNATURE);
}

static size_t credential(struct aodv_context *ctx, uint8_t out[AODV_MAX_CREDENTIAL])
{
    struct state *state = aodv_state(ctx);
    struct peer_keys *keys = &state->peer_keys;

    if (keys->credential_size == 0 && make_credential(state))
        keys->credential_size = AT_CERTIFICATE + state->certificate_size;
    memcpy(out, keys->credential, keys->credential_size);
    return keys->credential_size;
}

/* With both addresses in the key, a node that copies A's public key does not get A's keys. */
static bool derive_key(const struct state *state, struct peer *peer, const uint8_t *public_key)
{
    struct aodv_addr ends[2] = {state->identity.certificate.addr, peer->addr};
    bool swap = memcmp(&ends[0], &ends[1], sizeof *ends) > 0;
    uint8_t shared[KEY_SIZE];
    struct transcript transcript;

    transcript_begin(&transcript, "aodvd peer key");
    transcript_add_addr(&transcript, ends[swap]);
    transcript_add_addr(&transcript, ends[!swap]);

    bool ok = crypto_agree(state->peer_keys.secret, public_key, shared) &&
              crypto_mac(shared, &transcript, peer->key, sizeof peer->key);
    crypto_wipe(shared, sizeof shared);
    return ok;
}

static void take_credential(struct aodv_context *ctx, const uint8_t *wire, size_t size)
{
    struct state *state = aodv_state(ctx);
    struct transcript transcript;
    struct peer made = {0};

    if (size <= AT_CERTIFICATE ||
        trust_certificate(state, wire + AT_CERTIFICATE, size - AT_CERTIFICATE, &made.certificate) !=
            TRUST_GOOD)
        return;
    made.addr = made.certificate.addr;

    /* An address may have had an earlier identity, which must not displace the later. */
    struct peer *peer = aodv_table_get(state->peer_keys.peers, &made.addr);
    if (peer && peer->certificate.serial >= made.certificate.serial)
        return;
    describe(&transcript, wire);
    if (crypto_verify(made.certificate.public_key, &transcript, wire + AT_SIGNATURE) ==
            SIGNATURE_RIGHT &&
        derive_key(state, &made, wire) &&
        (peer = aodv_table_put(state->peer_keys.peers, &made.addr)))
        *peer = made;
    crypto_wipe(made.key, sizeof made.key);
}

static bool shared_key(struct aodv_context *ctx, struct aodv_addr addr, struct aodv_addr covered,
                       uint8_t key[AODV_KEY_SIZE])
{
    struct state *state = aodv_state(ctx);
    const struct peer *peer = aodv_table_get(state->peer_keys.peers, &addr);

    if (!peer || !trust_covers(ctx, &peer->certificate, covered, UINT8_MAX))
        return false;
    aodv_table_put(state->peer_keys.peers, &addr);
    memcpy(key, peer->key, AODV_KEY_SIZE);
    return true;
}

static bool speaks_for(struct aodv_context *ctx, struct aodv_addr addr)
{
    const struct state *state = aodv_state(ctx);

    return trust_covers(ctx, &state->identity.certificate, addr, UINT8_MAX);
}

const struct aodv_keying peer_keying = {keys_required, credential, take_credential, shared_key,
                                        speaks_for};
