#include "policy/sign/sign.h"

#include "wire/numbers.h"

#include <stdio.h>
#include <string.h>

#define CERTIFICATE_MEMORY (10 * MINUTE)

/* The certificate last found genuine for an address. */
struct known {
    struct aodv_addr addr;
    uint8_t wire[MAX_CERTIFICATE_SIZE];
    size_t size;
};

static const char *blame_file(struct state *state, const char *key, const char *problem)
{
    snprintf(state->problem, sizeof state->problem, "%s: %s", key, problem);
    return state->problem;
}

static const char *load_files(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    struct key_problem why;
    const char *problem;
    size_t size;
    const uint8_t *text = aodv_secret(ctx, "identity", 0, &size);

    if (!text)
        return "it needs identity in [keys]; see 'aodvctl ca issue'";
    if ((problem = identity_parse(&state->identity, text, size, &why)))
        return blame_file(state, "identity", problem);
    if (!identity_choose(&state->identity, aodv_self(ctx)->addr_size))
        return blame_file(state, "identity",
                          "it lacks an address for one of the mesh's prefixes; issue one with "
                          "both, as in 'aodvctl ca issue DIR 10.66.0.1 fd66::1 FILE'");
    state->revoked.count = 0;
    text = aodv_secret(ctx, "revoked", 0, &size);
    if (text &&
        (problem = revocations_parse(&state->revoked, state->identity.authority, text, size, &why)))
        return blame_file(state, "revoked", problem);
    if (revocations_have(&state->revoked, state->identity.certificate.serial))
        return "this node's own identity has been revoked";
    return NULL;
}

const char *trust_configure(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);
    const char *problem = load_files(ctx);

    if (problem)
        return problem;
    state->certificate_size = certificate_encode(&state->identity.certificate, state->certificate);
    signer_free(state->signer);
    state->signer = signer_new(state->identity.private_key);
    if (!state->signer || !ENSURE_EXPIRING(ctx, state->certificates, struct known, addr,
                                           MAX_DESTINATIONS, CERTIFICATE_MEMORY))
        return OUT_OF_MEMORY;
    /* The authority may be another now. */
    AODV_TABLE_FOREACH(struct known, known, state->certificates)
        aodv_table_delete(state->certificates, known);
    return NULL;
}

void trust_stop(struct aodv_context *ctx)
{
    struct state *state = aodv_state(ctx);

    signer_free(state->signer);
    crypto_wipe(&state->identity, sizeof state->identity);
}

bool trust_derive(struct aodv_context *ctx, const char *label, uint8_t secret[KEY_SIZE])
{
    const struct state *state = aodv_state(ctx);
    struct transcript transcript;

    transcript_begin(&transcript, label);
    transcript_add(&transcript, state->identity.private_key, KEY_SIZE);

    bool ok = crypto_digest(transcript.bytes, transcript.size, secret, KEY_SIZE);
    crypto_wipe(transcript.bytes, transcript.size);
    return ok;
}

bool trust_covers(struct aodv_context *ctx, const struct certificate *certificate,
                  struct aodv_addr addr, unsigned length)
{
    /* There a network such as 0.0.0.0/0 grants nothing. Only a single address does. */
    bool is_in_mesh = aodv_prefix_contains(aodv_self(ctx)->mesh, addr);

    if (aodv_addr_equal(certificate->addr, addr))
        return true;
    for (size_t i = 0; i < certificate->announced_count; i++)
        if (aodv_prefix_contains(certificate->announced[i], addr) &&
            certificate->announced[i].length <= length &&
            (!is_in_mesh || certificate->announced[i].length == 8 * aodv_addr_size(addr)))
            return true;
    return false;
}

bool trust_speaks_for(struct aodv_context *ctx, const struct certificate *certificate,
                      const struct aodv_message *msg)
{
    return trust_covers(ctx, certificate, author_of(msg),
                        msg->kind == AODV_KIND_REPLY ? aodv_reply_prefix_length(msg) : UINT8_MAX);
}

static enum trust trust_of(enum signature_check check)
{
    if (check == SIGNATURE_UNCHECKED)
        return TRUST_UNCHECKED;
    return check == SIGNATURE_RIGHT ? TRUST_GOOD : TRUST_FORGED;
}

enum trust trust_certificate(struct state *state, const uint8_t *wire, size_t size,
                             struct certificate *certificate)
{
    /* It may be of a later version, which an honest relay can read. The first byte is the version,
     * and each family has its own. */
    if (!certificate_decode(certificate, wire, size) || wire[0] != state->certificate[0])
        return TRUST_UNCHECKED;

    struct known *known = aodv_table_get(state->certificates, &certificate->addr);
    if (!known || known->size != size || memcmp(known->wire, wire, size) != 0) {
        enum trust trust = trust_of(certificate_check(certificate, state->identity.authority));

        if (trust != TRUST_GOOD)
            return trust;
    }
    if ((known = aodv_table_put(state->certificates, &certificate->addr))) {
        memcpy(known->wire, wire, size);
        known->size = size;
    }
    return revocations_have(&state->revoked, certificate->serial) ? TRUST_REVOKED : TRUST_GOOD;
}

void trust_describe_hop(struct transcript *transcript, const struct aodv_message *msg)
{
    struct aodv_message bare = *msg;

    aodv_ext_remove(&bare, EXT_HOP_SIGNATURE, EXT_HOP_SIGNATURE);
    transcript_begin(transcript, "aodvd hop");
    transcript_add_datagram(transcript, &bare);
}

void trust_sign_hop(struct aodv_context *ctx, struct aodv_message *msg)
{
    const struct state *state = aodv_state(ctx);
    uint8_t value[SIGNATURE_SIZE + MAX_CERTIFICATE_SIZE];
    struct transcript transcript;

    trust_describe_hop(&transcript, msg);
    memcpy(value + SIGNATURE_SIZE, state->certificate, state->certificate_size);
    if (signer_sign(state->signer, &transcript, value))
        aodv_ext_set(msg, EXT_HOP_SIGNATURE, value, SIGNATURE_SIZE + state->certificate_size);
}

enum trust trust_hop(struct aodv_context *ctx, const struct aodv_message *msg,
                     struct certificate *certificate)
{
    struct transcript transcript;
    size_t size;
    const uint8_t *value = aodv_ext_get(msg, EXT_HOP_SIGNATURE, &size);

    if (size < SIGNATURE_SIZE)
        return TRUST_FORGED;

    enum trust trust = trust_certificate(aodv_state(ctx), value + SIGNATURE_SIZE,
                                         size - SIGNATURE_SIZE, certificate);
    if (trust != TRUST_GOOD)
        return trust;
    if (!aodv_addr_equal(certificate->addr, msg->from))
        return TRUST_FORGED;
    trust_describe_hop(&transcript, msg);
    return trust_of(crypto_verify(certificate->public_key, &transcript, value));
}

enum trust trust_author(struct aodv_context *ctx, const struct aodv_message *msg,
                        const struct authorship *authorship, struct sighting **sighting)
{
    struct state *state = aodv_state(ctx);
    struct certificate certificate;
    struct transcript transcript;
    uint8_t digest[DIGEST_SIZE];
    enum trust trust = trust_certificate(state, authorship->certificate,
                                         authorship->certificate_size, &certificate);

    if (trust != TRUST_GOOD)
        return trust;
    if (!trust_speaks_for(ctx, &certificate, msg) || authorship->position > authorship->length)
        return TRUST_FORGED;
    if (repeats_is_old(ctx, certificate.addr, authorship))
        return TRUST_OLD;
    if (!authorship_describe(&transcript, authorship, msg))
        return TRUST_UNCHECKED;

    /* Every neighbor sends a copy of a flood, and one check does for them all. */
    size_t signed_size = transcript.size;
    transcript_add(&transcript, authorship->signature, SIGNATURE_SIZE);
    transcript_add(&transcript, certificate.public_key, KEY_SIZE);
    if (!crypto_digest(transcript.bytes, transcript.size, digest, sizeof digest))
        return TRUST_UNCHECKED;
    if ((*sighting = aodv_table_get(state->sightings, digest)))
        return TRUST_GOOD;

    transcript.size = signed_size;
    trust = trust_of(crypto_verify(certificate.public_key, &transcript, authorship->signature));
    if (trust != TRUST_GOOD)
        return trust;
    *sighting = repeats_add(ctx, digest, certificate.addr, authorship);
    return *sighting ? TRUST_GOOD : TRUST_UNCHECKED;
}
